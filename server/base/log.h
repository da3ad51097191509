/* Lines on standard error. Whatever the arguments hold, each call gives one clean line. Any thread may call. */
#ifndef QP_SERVER_BASE_LOG_H
#define QP_SERVER_BASE_LOG_H

/* For the user of a command: "quadpress: message". */
void log_message(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* For the server's log: the time, then the message. */
void log_event(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
