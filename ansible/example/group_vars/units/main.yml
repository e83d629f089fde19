---
ansible_user: admin
ansible_become_password: "{{ vault_sudo_password }}"

sunward_config:
  pyranometer:
    profile: kipp-smp
    port: /dev/ttyUSB0
  mqtt:
    host: broker.example.net
    username: "{{ inventory_hostname }}"
    ca_file: ca.pem
sunward_files:
  - "{{ inventory_dir }}/ca.pem"
sunward_mqtt_password: "{{ vault_mqtt_passwords[inventory_hostname] }}"
