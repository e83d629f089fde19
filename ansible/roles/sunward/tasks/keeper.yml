---
- name: Copy the keeper
  ansible.builtin.copy:
    src: "{{ item }}"
    dest: /usr/local/lib/sunward/keeper/
    mode: "0644"
  loop: "{{ query('fileglob', sunward_checkout ~ '/deploy/keeper/*.py') }}"
  loop_control:
    label: "{{ item | basename }}"

- name: Copy its command and its services
  ansible.builtin.copy:
    src: "{{ sunward_checkout }}/deploy/{{ item.dest | basename }}"
    dest: "{{ item.dest }}"
    mode: "{{ item.mode }}"
  loop:
    - {dest: /usr/local/sbin/sunward-keeper, mode: "0755"}
    - {dest: /etc/systemd/system/sunward-boot.service, mode: "0644"}
    - {dest: /etc/systemd/system/sunward-join.service, mode: "0644"}

# These dangle until the first switch. systemd is given links since it cannot be asked in an image.
- name: Lead the usual paths to whatever is current, and start the services at boot
  ansible.builtin.file:
    path: "{{ item.key }}"
    src: "{{ item.value }}"
    state: link
    force: true
    follow: false
  loop: "{{ links | dict2items }}"
  loop_control:
    label: "{{ item.key }}"
  vars:
    links:
      /etc/sunward: /opt/sunward/current/config
      /usr/local/bin/sunward: /opt/sunward/current/release/sunward
      /etc/systemd/system/sunward.service: /opt/sunward/current/release/sunward.service
      /etc/systemd/system/multi-user.target.wants/sunward.service: /etc/systemd/system/sunward.service
      /etc/systemd/system/multi-user.target.wants/sunward-boot.service: /etc/systemd/system/sunward-boot.service
      /etc/systemd/system/multi-user.target.wants/sunward-join.service: /etc/systemd/system/sunward-join.service
