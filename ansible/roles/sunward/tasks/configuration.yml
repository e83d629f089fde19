---
# The service never reads this folder. The keeper copies it, has the release validate the copy, and then switches.
- name: Make a folder that only root can read
  ansible.builtin.file:
    path: "{{ sunward_wanted }}"
    state: directory
    mode: "0700"

# Nothing reads this copy. It is there for --diff, and for the errors that no_log would hide.
- name: Show sunward.toml without its secrets
  vars:
    sunward_hidden_keys: [password, url]
  ansible.builtin.template:
    src: sunward.toml.j2
    dest: "{{ sunward_wanted }}-shown.toml"
    mode: "0600"

- name: Write sunward.toml
  ansible.builtin.template:
    src: sunward.toml.j2
    dest: "{{ sunward_wanted }}/sunward.toml"
    mode: "0600"
  no_log: true
  diff: false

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
  loop: "{{ sunward_files_by_name.values() | list }}"
  diff: false

- name: Find files that the inventory no longer names
  ansible.builtin.find:
    paths: "{{ sunward_wanted }}"
  register: sunward_present

- name: Remove them
  vars:
    named: "{{ ['sunward.toml'] + (['mqtt-password'] if sunward_mqtt_password else []) + sunward_files_by_name | list }}"
  ansible.builtin.file:
    path: "{{ sunward_wanted }}/{{ item }}"
    state: absent
  loop: "{{ sunward_present.files | map(attribute='path') | map('basename') | reject('in', named) }}"
