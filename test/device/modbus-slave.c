// libmodbus as RTU slave 1 on a new pseudo-terminal, whose path it prints. Register n holds 257 times n.
#define _GNU_SOURCE
#include <fcntl.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>

int main(void) {
  const int master = posix_openpt(O_RDWR | O_NOCTTY);
  // It keeps the other side open too, or a client's close would be a hang-up.
  if (master < 0 || unlockpt(master) != 0 || open(ptsname(master), O_RDWR | O_NOCTTY) < 0) return 1;
  modbus_t* bus = modbus_new_rtu(ptsname(master), 115200, 'N', 8, 1);
  modbus_set_slave(bus, 1);
  modbus_set_socket(bus, master);
  modbus_mapping_t* registers = modbus_mapping_new(0, 0, 256, 0);
  for (int index = 0; index < 256; index++) registers->tab_registers[index] = 257 * index;
  puts(ptsname(master));
  fflush(stdout);
  uint8_t request[MODBUS_RTU_MAX_ADU_LENGTH];
  for (int length; (length = modbus_receive(bus, request)) >= 0;)
    modbus_reply(bus, request, length, registers);
  return 1;
}
