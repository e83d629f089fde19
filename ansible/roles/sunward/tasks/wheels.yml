---
# The unit keeps them, so that only those that an update changes cross the link again.
- name: Send the wheels that the unit lacks
  ansible.builtin.copy:
    src: "{{ item }}"
    dest: "{{ sunward_wheel_store }}/"
    mode: "0644"
  loop: "{{ query('fileglob', sunward_wheels ~ '/*.whl') }}"
  loop_control:
    label: "{{ item | basename }}"
  register: sunward_sent

- name: Find those of earlier releases
  ansible.builtin.find:
    paths: "{{ sunward_wheel_store }}"
    excludes: "{{ sunward_sent.results | map(attribute='item') | map('basename') }}"
  register: sunward_stale_wheels

- name: Remove them
  ansible.builtin.file:
    path: "{{ item }}"
    state: absent
  loop: "{{ sunward_stale_wheels.files | map(attribute='path') }}"
