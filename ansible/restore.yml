---
- name: Put each unit's latest backup onto it
  hosts: units
  become: true
  gather_facts: false
  vars:
    folder: "{{ sunward_backups | default(playbook_dir ~ '/backups') }}"
    backups: "{{ query('fileglob', folder ~ '/' ~ inventory_hostname ~ '-' ~ '[0-9]' * 8 ~ 'T*Z.zip') | sort }}"
  tasks:
    - name: Require a backup
      ansible.builtin.assert:
        that: backups | length > 0
        fail_msg: "{{ folder }} holds no backup of {{ inventory_hostname }}; run backup.yml, or set sunward_backups"
        quiet: true

    - name: Make a folder on the card
      ansible.builtin.import_role:
        name: sunward
        tasks_from: parcel

    - name: Send and restore
      block:
        - name: Send
          ansible.builtin.copy:
            src: "{{ backups | last }}"
            dest: "{{ sunward_parcel.path }}/backup.zip"
            owner: sunward
            mode: "0600"

        - name: Restore
          ansible.builtin.command:
            cmd: /usr/local/bin/sunward restore {{ sunward_parcel.path }}/backup.zip --config /etc/sunward/sunward.toml
          changed_when: true

        - name: Restart the service, which takes the backup up
          ansible.builtin.systemd_service:
            name: sunward
            state: restarted
      always:
        - name: Remove the folder
          ansible.builtin.file:
            path: "{{ sunward_parcel.path }}"
            state: absent
          changed_when: false
