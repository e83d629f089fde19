---
- name: Restart the journal
  ansible.builtin.shell: systemctl restart systemd-journald && journalctl --flush # noqa: command-instead-of-module
  changed_when: true
  when: sunward_live

- name: Restart time sync
  ansible.builtin.systemd_service:
    name: systemd-timesyncd
    state: restarted
  when: sunward_live and sunward_timesyncd

- name: Have systemd read its settings
  ansible.builtin.systemd_service:
    daemon_reexec: true
  when: sunward_live

- name: Reboot
  ansible.builtin.reboot:
  when: sunward_live
