/* ledscope.h: virtual Lumissil LED drivers for a host test of C or C++ firmware. MIT licence.
 *
 * It starts `ledscope serve` and talks to it through two pipes. It needs C99 or C++11 and POSIX:
 * Linux, macOS, or on Windows WSL or Cygwin. Only Linux was tried. `ledscope install c` wrote this
 * file, and replaces it when run again.
 *
 *     ledscope board;
 *     if (ledscope_start(&board, "--chip 3236a --riset 3.3k --strict") != LEDSCOPE_OK) return 2;
 *     ... the driver's bus functions call ledscope_i2c_write(&board, ...) and so on ...
 *     double milliamps = ledscope_get(&board, "OUT1", "average_ma");
 *     return ledscope_finish(&board);
 *
 * The environment variable LEDSCOPE can give the command, such as "python3 -m ledscope".
 * Use a board from one thread at a time.
 */
#ifndef LEDSCOPE_H
#define LEDSCOPE_H

#if defined(_WIN32) && !defined(__CYGWIN__)
#error "ledscope.h needs POSIX. On Windows, build the test in WSL or Cygwin."
#endif

#include <errno.h>
#include <fcntl.h>
#include <locale.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/types.h>
#include <sys/wait.h>
#include <unistd.h>

#define LEDSCOPE_MAX_BYTES 4096 /* of one transfer */

/* After an error, ledscope_finish returns 2, whether or not the caller looked. */
enum { LEDSCOPE_OK = 0, LEDSCOPE_NACK = 1, LEDSCOPE_ERROR = 2 };

typedef struct ledscope {
    pid_t server; /* 0 unless it runs */
    int requests, answers;
    int unread; /* the server's end of `requests`: while it is open here, there is no SIGPIPE */
    int failed;
    char line[3 * LEDSCOPE_MAX_BYTES + 64]; /* the request, and then its answer */
} ledscope;

/* Helpers. Their names end in an underscore, and they may change. */

static inline int ledscope_fail_(ledscope *board, const char *cause) {
    if (!board->failed) fprintf(stderr, "ledscope.h: %s\n", cause);
    board->failed = 1;
    snprintf(board->line, sizeof board->line, "error %s", cause);
    return LEDSCOPE_ERROR;
}

/* Sends board->line, whose length snprintf gave, and leaves the answer there. */
static inline int ledscope_exchange_(ledscope *board, int length) {
    char *line = board->line;
    size_t done, size = (size_t)length + 1;
    ssize_t step;
    if (board->server <= 0) return ledscope_fail_(board, "The server is not running.");
    if (length < 0 || size >= sizeof board->line || strpbrk(line, "\r\n"))
        return ledscope_fail_(board, "A request must be one line of limited length.");
    line[length] = '\n';
    for (done = 0; done < size; done += step > 0 ? (size_t)step : 0) {
        step = write(board->requests, line + done, size - done);
        if (step < 0 && errno != EINTR) return ledscope_fail_(board, "Cannot write to the server.");
    }
    for (done = 0; done == 0 || line[done - 1] != '\n'; done += step > 0 ? (size_t)step : 0) {
        step = read(board->answers, line + done, sizeof board->line - done);
        if (step == 0 || (step < 0 && errno != EINTR)) {
            close(board->answers);
            close(board->requests);
            board->requests = board->answers = -1; /* or a full pipe would block for ever */
            return ledscope_fail_(board, "The server gave no answer.");
        }
    }
    line[done - 1] = '\0';
    if (!strncmp(line, "error ", 6)) return LEDSCOPE_ERROR;
    return strcmp(line, "nack") ? LEDSCOPE_OK : LEDSCOPE_NACK;
}

static inline int ledscope_say_(ledscope *board, const char *a, const char *b, const char *c) {
    int length = snprintf(board->line, sizeof board->line, "%s %s %s", a, b, c);
    return ledscope_exchange_(board, length);
}

/* Sends `out` after a keyword and a number, and stores the bytes of the answer in `in`. */
static inline int ledscope_transfer_(ledscope *board, const char *head, const uint8_t *out,
                                     uint8_t *in, size_t count) {
    char *next = board->line;
    size_t index;
    int result, length;
    if (count > LEDSCOPE_MAX_BYTES) return ledscope_fail_(board, "A transfer is too long.");
    length = snprintf(board->line, sizeof board->line, "%s", head);
    for (index = 0; out && index < count; index++)
        length += snprintf(board->line + length, 4, " %02X", (unsigned)out[index]);
    result = ledscope_exchange_(board, length);
    for (index = 0; in && result == LEDSCOPE_OK && index < count; index++)
        in[index] = (uint8_t)strtoul(next, &next, 16);
    return result;
}

/* Starts the server with freshly powered chips. `flags` are written as in a shell. */
static inline int ledscope_start(ledscope *board, const char *flags) {
    const char *command = getenv("LEDSCOPE");
    int in[2], out[2], length;
    memset(board, 0, sizeof *board);
    length = snprintf(board->line, sizeof board->line, "exec %s serve %s",
                      command && *command ? command : "ledscope", flags);
    if (length < 0 || (size_t)length >= sizeof board->line)
        return ledscope_fail_(board, "The flags are too long.");
    if (pipe(in) || pipe(out) || (board->server = fork()) < 0)
        return ledscope_fail_(board, "Cannot start a process.");
    if (board->server == 0) {
        close(in[1]);
        close(out[0]);
        dup2(in[0], STDIN_FILENO);
        dup2(out[1], STDOUT_FILENO);
        execl("/bin/sh", "sh", "-c", board->line, (char *)NULL);
        _exit(127);
    }
    close(out[1]);
    board->requests = in[1];
    board->answers = out[0];
    board->unread = in[0];
    /* A second server must not inherit these, or the first would never see its input end. */
    fcntl(board->requests, F_SETFD, FD_CLOEXEC);
    fcntl(board->answers, F_SETFD, FD_CLOEXEC);
    fcntl(board->unread, F_SETFD, FD_CLOEXEC);
    return ledscope_say_(board, "#", "", "");
}

/* The firmware has finished. Prints the verdict on standard error, and returns its status:
 * 0 for a pass, 1 for a failure, 2 after any error. */
static inline int ledscope_finish(ledscope *board) {
    int status = 0;
    pid_t ended;
    if (board->server <= 0) return ledscope_fail_(board, "The server is not running.");
    fflush(stdout); /* so that the test's own prints come first */
    close(board->requests);
    do ended = waitpid(board->server, &status, 0);
    while (ended < 0 && errno == EINTR);
    close(board->answers);
    close(board->unread);
    board->server = 0;
    if (board->failed || ended < 0 || !WIFEXITED(status) || WEXITSTATUS(status) > 1) return 2;
    return WEXITSTATUS(status);
}

/* One I2C write to a 7-bit address: the register, then its values. */
static inline int ledscope_i2c_write(ledscope *board, unsigned address, const uint8_t *data,
                                     size_t count) {
    char head[32];
    snprintf(head, sizeof head, "W %02X", address);
    return ledscope_transfer_(board, head, data, NULL, count);
}

/* One I2C read, from where the last write or read left the register pointer. */
static inline int ledscope_i2c_read(ledscope *board, unsigned address, uint8_t *data,
                                    size_t count) {
    char head[48];
    snprintf(head, sizeof head, "R %02X ?%lu", address, (unsigned long)count);
    return ledscope_transfer_(board, head, NULL, data, count);
}

/* All the bytes of one chip select, counted from 1. `miso` may be NULL, or the same as `mosi`. */
static inline int ledscope_spi(ledscope *board, unsigned select, const uint8_t *mosi, uint8_t *miso,
                               size_t count) {
    char head[32];
    if (!mosi && count) return ledscope_fail_(board, "An SPI transfer needs its MOSI bytes.");
    snprintf(head, sizeof head, "S%u", select);
    return ledscope_transfer_(board, head, mosi, miso, count);
}

/* Sets the shutdown pin of every chip. */
static inline int ledscope_sdb(ledscope *board, int level) {
    return ledscope_say_(board, "SDB", level ? "1" : "0", "");
}

/* Lets virtual time pass, and returns at once. Call it from the driver's delay function. */
static inline int ledscope_sleep(ledscope *board, double seconds) {
    int length = snprintf(board->line, sizeof board->line, "sleep %.9f", seconds);
    return ledscope_exchange_(board, length);
}

/* Give an LED a fault that the chip's detection will find. */
static inline int ledscope_open_led(ledscope *board, const char *output) {
    return ledscope_say_(board, "open", output, "");
}

static inline int ledscope_short_led(ledscope *board, const char *output) {
    return ledscope_say_(board, "short", output, "");
}

/* A number of one output, such as "average_ma" of "OUT1". NAN, which fails every comparison but
 * !=, if it is unknown or there is an error. */
static inline double ledscope_get(ledscope *board, const char *output, const char *key) {
    char *point, *end;
    double value;
    if (ledscope_say_(board, "get", output, key) != LEDSCOPE_OK || !strcmp(board->line, "unknown"))
        return (double)NAN;
    point = strchr(board->line, '.');
    if (point) *point = *localeconv()->decimal_point; /* strtod follows the locale */
    value = strtod(board->line, &end);
    if (end != board->line && !*end) return value;
    ledscope_fail_(board, "That key is no number. Use ledscope_ask.");
    return (double)NAN;
}

/* Sends any line. The answer is valid until the next call on this board. */
static inline const char *ledscope_ask(ledscope *board, const char *line) {
    ledscope_say_(board, line, "", "");
    return board->line;
}

#endif
