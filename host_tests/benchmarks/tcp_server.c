/* A libmodbus server for any number of clients, in one thread. Usage: tcp_server PORT. */
#include <modbus.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

int main(int count, char **arguments) {
    if (count != 2) {
        return 2;
    }
    modbus_t *context = modbus_new_tcp("127.0.0.1", atoi(arguments[1]));
    modbus_mapping_t *mapping = modbus_mapping_new(0, 0, 125, 0);
    struct pollfd watched[65] = {{modbus_tcp_listen(context, 64), POLLIN, 0}};
    int total = 1;
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    while (poll(watched, total, -1) > 0) {
        for (int index = total - 1; index > 0; index--) {
            if (watched[index].revents) {
                modbus_set_socket(context, watched[index].fd);
                int size = modbus_receive(context, request);
                if (size < 0) {
                    close(watched[index].fd);
                    watched[index] = watched[--total];
                } else {
                    modbus_reply(context, request, size, mapping);
                }
            }
        }
        if (watched[0].revents && total < 65) {
            watched[total++] = (struct pollfd){accept(watched[0].fd, NULL, NULL), POLLIN, 0};
        }
    }
    return 1;
}
