---
- name: Fetch a backup of each unit
  hosts: units
  become: true
  gather_facts: false
  vars:
    into: "{{ sunward_backups | default(playbook_dir ~ '/backups') }}"
  tasks:
    - name: Make a folder for the backups that only you can open
      ansible.builtin.file:
        path: "{{ into }}"
        state: directory
        mode: "0700"
      delegate_to: localhost
      become: false

    - name: Make a folder on the card
      ansible.builtin.import_role:
        name: sunward
        tasks_from: parcel

    - name: Save and fetch
      block:
        - name: Save
          ansible.builtin.command:
            argv: >-
              {{ ['/usr/local/bin/sunward', 'backup', '--config', '/etc/sunward/sunward.toml',
                  '--out', sunward_parcel.path ~ '/backup.zip']
                 + (sunward_backup_with | default('')).split(',') | select | map('regex_replace', '^', '--') | list }}
          changed_when: false

        # A fetch as root would pass the whole file through the unit's memory.
        - name: Hand it to the login user
          ansible.builtin.file:
            path: "{{ sunward_parcel.path }}"
            owner: "{{ ansible_user }}"
            recurse: true
          changed_when: false

        - name: Fetch
          ansible.builtin.fetch:
            src: "{{ sunward_parcel.path }}/backup.zip"
            dest: "{{ into }}/{{ inventory_hostname }}-{{ now(utc=true, fmt='%Y%m%dT%H%M%SZ') }}.zip"
            flat: true
          become: false
      always:
        - name: Remove the folder
          ansible.builtin.file:
            path: "{{ sunward_parcel.path }}"
            state: absent
          changed_when: false
