---
- name: List the installed packages
  ansible.builtin.command:
    argv: [dpkg-query, --show, "--showformat=${db:Status-Status} ${Package}, ${Provides},\n"]
  register: sunward_packages
  changed_when: false
  check_mode: false

# A unit that has them all needs no link to an archive.
- name: Install those that are missing
  vars:
    missing: "{{ sunward_needed | reject('in', sunward_installed) }}"
  ansible.builtin.apt:
    name: "{{ missing }}"
    install_recommends: false
    update_cache: true
    lock_timeout: 300
    policy_rc_d: "{{ omit if sunward_live else 101 }}"
  when: missing | length > 0

- name: Add the service's user
  ansible.builtin.user:
    name: sunward
    system: true
    groups: [video, dialout]
    append: true
    home: /var/lib/sunward
    create_home: false
    shell: /usr/sbin/nologin

- name: Make the folders
  ansible.builtin.file:
    path: "{{ item.path }}"
    state: directory
    owner: "{{ item.owner | default('root') }}"
    group: "{{ item.owner | default('root') }}"
    mode: "0755"
  loop:
    - {path: /var/lib/sunward, owner: sunward}
    - {path: /opt/sunward/releases}
    - {path: /etc/systemd/journald.conf.d}
    - {path: /etc/systemd/system.conf.d}
    - {path: /etc/systemd/timesyncd.conf.d}

- name: Keep a journal that outlasts a reboot and cannot fill the card
  ansible.builtin.template:
    src: journald.conf.j2
    dest: /etc/systemd/journald.conf.d/50-sunward.conf
    mode: "0644"
  notify: Restart the journal

- name: Name the time servers
  ansible.builtin.template:
    src: timesyncd.conf.j2
    dest: /etc/systemd/timesyncd.conf.d/50-sunward.conf
    mode: "0644"
  notify: Restart time sync

- name: Arm the hardware watchdog
  ansible.builtin.copy:
    src: watchdog.conf
    dest: /etc/systemd/system.conf.d/30-sunward-watchdog.conf
    mode: "0644"
  notify: Have systemd read its settings

- name: Turn time sync on
  ansible.builtin.systemd_service:
    name: systemd-timesyncd
    enabled: true
  notify: Restart time sync
  when: sunward_live and sunward_timesyncd
