---
- name: Go back to the previous release and configuration
  hosts: units
  become: true
  gather_facts: false
  tasks:
    - name: Go back
      ansible.builtin.import_role:
        name: sunward
        tasks_from: rollback
