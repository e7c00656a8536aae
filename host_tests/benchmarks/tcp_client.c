/* The one client that every server is measured under: libmodbus, a thread to a connection.
 * Usage: tcp_client PORT REGISTERS CLIENTS SECONDS. Prints how many requests were answered. */
#include <modbus.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static int registers;
static atomic_int running = 1;
static atomic_long answered;

static void *ask(void *context) {
    uint16_t values[125];
    long count = 0;
    for (; running; count++) {
        if (modbus_read_registers(context, 0, registers, values) != registers) {
            perror("read");
            exit(1);
        }
    }
    answered += count;
    return NULL;
}

int main(int count, char **arguments) {
    pthread_t threads[64];
    if (count != 5 || atoi(arguments[3]) > 64) {
        return 2;
    }
    registers = atoi(arguments[2]);
    int clients = atoi(arguments[3]);
    for (int index = 0; index < clients; index++) {
        modbus_t *context = modbus_new_tcp("127.0.0.1", atoi(arguments[1]));
        modbus_set_slave(context, 1);
        modbus_set_response_timeout(context, 5, 0);
        if (modbus_connect(context)) {
            perror("connect");
            return 1;
        }
        pthread_create(&threads[index], NULL, ask, context);
    }
    usleep(atof(arguments[4]) * 1e6);
    running = 0;
    for (int index = 0; index < clients; index++) {
        pthread_join(threads[index], NULL);
    }
    printf("%ld\n", (long)answered);
    return 0;
}
