---
# Before the Pi 5, the pins have the mini UART, which cannot do the parity that most sensors use.
- name: Put the full UART on GPIO 14 and 15
  ansible.builtin.blockinfile:
    path: /boot/firmware/config.txt
    marker: "# {mark} Sunward"
    block: |
      [pi5]
      dtparam=uart0=on
      [pi3]
      dtoverlay=disable-bt
      [pi4]
      dtoverlay=disable-bt
      [pi02]
      dtoverlay=disable-bt
      [all]
      enable_uart=1
  notify: Reboot

- name: Take the console off it
  ansible.builtin.replace:
    path: /boot/firmware/cmdline.txt
    regexp: console=(serial0|ttyAMA0|ttyS0)\S* ?
  notify: Reboot
