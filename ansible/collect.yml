---
- name: Fetch logs, state and recordings
  hosts: units
  gather_facts: false
  vars:
    into: "{{ sunward_collect_into | default(playbook_dir ~ '/collected') }}"
  tasks:
    # It belongs to the login user, since a fetch as root passes the whole file through the unit's memory.
    - name: Make a folder on the card
      ansible.builtin.tempfile:
        path: /var/tmp
        state: directory
        prefix: sunward-
      register: parcel
      changed_when: false

    - name: Pack and fetch
      block:
        - name: Pack
          ansible.builtin.script:
            cmd: >-
              ../deploy/collect.py {{ parcel.path | quote }}/parcel.tar.gz
              --log-days {{ sunward_log_days | default(7) | quote }}
              --frame-days {{ sunward_frame_days | default(1) | quote }}
            executable: /usr/bin/python3
          become: true
          changed_when: false

        - name: Fetch
          ansible.builtin.fetch:
            src: "{{ parcel.path }}/parcel.tar.gz"
            dest: "{{ into }}/{{ inventory_hostname }}-{{ now(utc=true, fmt='%Y%m%dT%H%M%SZ') }}.tar.gz"
            flat: true
          become: false
      always:
        - name: Remove the folder
          ansible.builtin.file:
            path: "{{ parcel.path }}"
            state: absent
          changed_when: false
