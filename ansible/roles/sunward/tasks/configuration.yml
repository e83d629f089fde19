---
# The service never reads this folder. The keeper copies it, has the release validate the copy, and then switches.
- name: Make a folder that only root can read
  ansible.builtin.file:
    path: "{{ sunward_wanted }}"
    state: directory
    mode: "0700"

- name: Write sunward.toml
  ansible.builtin.template:
    src: sunward.toml.j2
    dest: "{{ sunward_wanted }}/sunward.toml"
    mode: "0600"

- name: Write the broker's password
  ansible.builtin.copy:
    content: "{{ sunward_mqtt_password }}"
    dest: "{{ sunward_wanted }}/mqtt-password"
    mode: "0600"
  when: sunward_mqtt_password | length > 0
  no_log: true
  diff: false

- name: Copy the files that go with it
  ansible.builtin.copy:
    src: "{{ item }}"
    dest: "{{ sunward_wanted }}/"
    mode: "0600"
  loop: "{{ sunward_files }}"
  diff: false

- name: Find files that the inventory no longer names
  ansible.builtin.find:
    paths: "{{ sunward_wanted }}"
  register: sunward_present

- name: Remove them
  vars:
    named: "{{ ['sunward.toml'] + (['mqtt-password'] if sunward_mqtt_password else []) + sunward_files | map('basename') }}"
  ansible.builtin.file:
    path: "{{ sunward_wanted }}/{{ item }}"
    state: absent
  loop: "{{ sunward_present.files | map(attribute='path') | map('basename') | reject('in', named) }}"
