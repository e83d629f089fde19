---
- name: See which release runs
  ansible.builtin.command: realpath /opt/sunward/current/release
  register: sunward_running
  changed_when: false
  check_mode: false

# After a rollout that stopped halfway, sunward_leave spares the units that it never reached.
- name: Switch, watch, and return on failure
  ansible.builtin.command:
    argv: "{{ ['/usr/local/sbin/sunward-keeper', 'rollback'] + sunward_trial }}"
  async: "{{ sunward_patience_s }}"
  poll: 3
  changed_when: true
  when:
    - not ansible_check_mode
    - sunward_leave is not defined or sunward_leave == sunward_running.stdout | basename
