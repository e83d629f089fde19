---
- name: Make units of new Raspberry Pis, all at once
  hosts: units
  become: true
  roles:
    - sunward
