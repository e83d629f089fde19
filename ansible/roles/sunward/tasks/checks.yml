---
- name: Check that the job can be done
  ansible.builtin.assert:
    that: item.holds
    fail_msg: "{{ item.otherwise }}"
    quiet: true
  loop_control:
    label: "{{ item.name }}"
  loop:
    - name: system
      holds: "{{ ansible_facts.distribution_release in ['bookworm', 'trixie'] and ansible_facts.userspace_bits == '64' }}"
      otherwise: this is not Bookworm or Trixie in 64 bits; flash Raspberry Pi OS Lite (64-bit)
    - name: wheel
      holds: "{{ sunward_wheel is file }}"
      otherwise: there is no wheel to install; run `make wheel`, or set sunward_wheel
    - name: wheels
      holds: "{{ not sunward_wheels or query('fileglob', sunward_wheels ~ '/*.whl') | length > 0 }}"
      otherwise: sunward_wheels names no folder of wheels; run `make wheels`, and give the whole path
    - name: password's place
      holds: "{{ sunward_tables.mqtt.password is not defined }}"
      otherwise: mqtt.password is not taken from the tables; set sunward_mqtt_password instead
    - name: password's type
      holds: "{{ sunward_mqtt_password is string }}"
      otherwise: sunward_mqtt_password is not text; put it in quotes
    - name: configuration
      holds: "{{ sunward_configured or not (sunward_mqtt_password or sunward_all_files) }}"
      otherwise: sunward_mqtt_password, sunward_files and sunward_unit_files go with a configuration; set sunward_config too
