---
- name: Make a temporary folder
  ansible.builtin.tempfile:
    path: /var/tmp
    state: directory
    prefix: sunward-
  register: sunward_parcel
  changed_when: false

- name: Give it to the service's user, as whom the command sunward runs
  ansible.builtin.file:
    path: "{{ sunward_parcel.path }}"
    owner: sunward
  changed_when: false
