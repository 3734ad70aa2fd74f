/* A FIX 4.4 load generator for a venue on 127.0.0.1. It needs empty books, and prints one line of JSON.
 *
 *   fixload port=N password=TEXT requests=N [window=256] [rate=0] [sessions=1] [symbols=1] [first_symbol=0]
 *           [resting=2000] [prices=400] [steady=1] [subscribers=0]
 *
 * Sessions are LOAD0, LOAD1, ... and symbols S0, S1, ..., with a tick of 0.01. Each session keeps at most `window`
 * requests in flight. With a `rate`, requests are due at even intervals and are timed from when they were due, so
 * a stall is charged to every request that it delays.
 *
 * The seeded mix is 40% orders over `prices` away from the touch, 40% cancels of those, and 20% orders at the touch.
 *   steady=1  `resting` orders are entered before the clock starts, and the book then stays that size. The touch is
 *             one price, so the volume that must trade is known however the sessions interleave.
 *   steady=0  The touch is three prices, and what does not trade there piles up.
 *
 * Subscribers are the sessions after those that trade. Each takes the first symbol's trades and its ten best prices.
 *
 * Exits 1 on a reject, a sequence gap, a disconnect, the wrong volume, a missed trade or a minute of silence.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

enum { BUFFER = 1 << 21, MAX_WINDOW = 8192, MAX_IMBALANCE = 500, PATIENCE_SECONDS = 60, BUY = 1, SELL = 2 };

typedef struct { long id; int symbol, side, quantity; } Order;
typedef struct { long bought, sold; } Touch;
typedef struct {
    char out[BUFFER], in[BUFFER];
    size_t out_length, in_length;
    long next_out, next_in, in_flight, resting_count, trades_seen;
    Order *resting;
} Session;

static long port, requests, window = 256, rate, session_count = 1, symbol_count = 1, resting = 2000, steady = 1;
static long prices = 400, subscriber_count, socket_count;
static long first_symbol; /* Also starts each ClOrdID, so that a venue can take one run after another. */
static const char *password;

static Session *sessions;
static struct pollfd *sockets;
static Touch *touches;
static double *times; /* By request: when it was sent or due, and once it is answered, how long that took. */
static long sent, answered, fills, volume, open_orders, greetings;
static char stamp[32];

static unsigned pick(unsigned n) {
    static unsigned long long state = 88172645463325252ULL;
    state ^= state << 13, state ^= state >> 7, state ^= state << 17;
    return (state >> 20) % n;
}

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + t.tv_nsec / 1e9;
}

static void fail(const char *why, const char *message, size_t length) {
    fprintf(stderr, "fixload: %s after %ld answers ", why, answered);
    for (size_t i = 0; i < length; i++) fputc(message[i] == 1 ? '|' : message[i], stderr);
    fputc('\n', stderr);
    exit(1);
}

static void refresh_stamp(void) {
    struct timespec t;
    clock_gettime(CLOCK_REALTIME, &t);
    size_t n = strftime(stamp, sizeof stamp, "%Y%m%d-%H:%M:%S", gmtime(&t.tv_sec));
    snprintf(stamp + n, sizeof stamp - n, ".%03ld", t.tv_nsec / 1000000);
}

static void queue_message(Session *s, char type, const char *fields) {
    char body[1024], *start = s->out + s->out_length;
    int n = snprintf(body, sizeof body, "35=%c\00134=%ld\00149=LOAD%td\00152=%s\00156=EXCHANGE\001%s", type,
                     ++s->next_out, s - sessions, stamp, fields);
    n = sprintf(start, "8=FIX.4.4\0019=%d\001%s", n, body);
    unsigned char sum = 0;
    for (int i = 0; i < n; i++) sum += start[i];
    s->out_length += n + sprintf(start + n, "10=%03d\001", sum);
}

/* In cents: 100.00 by default, and higher if that is needed to keep every bid above 0. */
static int middle(void) { return 9800 + prices / 2; }

static void queue_order(Session *s, Order order, int cents) {
    char fields[256];
    snprintf(fields, sizeof fields,
             "11=%04ld-%ld\00121=1\00138=%d\00140=2\00144=%d.%02d\00154=%d\00155=S%ld\00159=0\00160=%s\001",
             first_symbol, order.id, order.quantity, cents / 100, cents % 100, order.side,
             first_symbol + order.symbol, stamp);
    queue_message(s, 'D', fields);
}

static void queue_cancel(Session *s, long id) {
    char fields[256];
    Order *order = &s->resting[pick(s->resting_count)];
    snprintf(fields, sizeof fields, "11=%04ld-%ld\00141=%04ld-%ld\00138=%d\00154=%d\00155=S%ld\00160=%s\001",
             first_symbol, id, first_symbol, order->id, order->quantity, order->side, first_symbol + order->symbol,
             stamp);
    *order = s->resting[--s->resting_count];
    queue_message(s, 'F', fields);
}

static void queue_steady_touch(Session *s, Order order) {
    Touch *touch = &touches[order.symbol];
    if (labs(touch->bought - touch->sold) > MAX_IMBALANCE) order.side = touch->bought > touch->sold ? SELL : BUY;
    *(order.side == BUY ? &touch->bought : &touch->sold) += order.quantity;
    queue_order(s, order, middle());
}

static void queue_request(Session *s, double at, int filling) {
    int kind = pick(10);
    Order order = {.id = sent++};
    order.side = 1 + pick(2), order.quantity = 1 + pick(100), order.symbol = symbol_count > 1 ? pick(symbol_count) : 0;
    times[order.id] = at, s->in_flight++;
    if (!filling && kind < 2) {
        steady ? queue_steady_touch(s, order) : queue_order(s, order, middle() - 1 + pick(3));
    } else if (!filling && (steady || kind >= 6) && s->resting_count * session_count >= resting) {
        queue_cancel(s, order.id);
    } else {
        s->resting[s->resting_count++] = order;
        queue_order(s, order, middle() + (order.side == BUY ? -1 : 1) * (10 + (int)pick(prices / 2)));
    }
}

static const char *field(const char *message, size_t length, const char *key) {
    const char *at = memmem(message, length, key, strlen(key));
    if (!at) fail("a field is missing", message, length);
    return at + strlen(key);
}

static void take_message(Session *s, const char *message, size_t length, double at) {
    if (atol(field(message, length, "\00134=")) != ++s->next_in) fail("sequence gap", message, length);
    char type = *field(message, length, "\00135=");
    if (type == 'A' || type == '0' || type == 'W') {
        greetings++;
        return;
    }
    if (type == 'X') {
        for (const char *next = message; (next = memmem(next, message + length - next, "\001269=2", 6)); next++)
            s->trades_seen++;
        return;
    }
    if (type != '8') fail("unexpected message", message, length);
    char exec_type = *field(message, length, "\001150=");
    if (exec_type == '0' || exec_type == '4') {
        long id = atol(strchr(field(message, length, "\00111="), '-') + 1);
        times[id] = at - times[id];
        answered++, s->in_flight--, open_orders += exec_type == '0' ? 1 : -1;
    } else if (exec_type == 'F') {
        fills++, volume += atol(field(message, length, "\00132="));
        open_orders -= *field(message, length, "\00139=") == '2';
    } else {
        fail("unexpected report", message, length);
    }
}

static void receive(Session *s, int fd) {
    ssize_t n = recv(fd, s->in + s->in_length, BUFFER - s->in_length, 0);
    if (n <= 0) fail("disconnected", "", 0);
    double at = now();
    char *next = s->in, *end = s->in + s->in_length + n, *trailer;
    while ((trailer = memmem(next, end - next, "\00110=", 4)) && trailer + 8 <= end) {
        take_message(s, next, trailer + 8 - next, at);
        next = trailer + 8;
    }
    memmove(s->in, next, s->in_length = end - next);
}

/* Writes what is queued, and reads what arrives within `seconds`. */
static void pump(double seconds) {
    for (long i = 0; i < socket_count; i++) {
        Session *s = &sessions[i];
        ssize_t n = s->out_length ? send(sockets[i].fd, s->out, s->out_length, MSG_DONTWAIT | MSG_NOSIGNAL) : 0;
        if (n < 0 && errno != EAGAIN) fail("send failed", "", 0);
        if (n > 0) memmove(s->out, s->out + n, s->out_length -= n);
        sockets[i].events = POLLIN | (s->out_length ? POLLOUT : 0);
    }
    struct timespec timeout = {seconds, (seconds - (long)seconds) * 1e9};
    if (!ppoll(sockets, socket_count, &timeout, NULL) && seconds == PATIENCE_SECONDS) fail("no answer", "", 0);
    for (long i = 0; i < socket_count; i++)
        if (sockets[i].revents & ~POLLOUT) receive(&sessions[i], sockets[i].fd);
}

/* Sends a message on each of some sessions, and waits for each answer. */
static void greet(long first, long end, char type, const char *fields) {
    refresh_stamp();
    for (long i = first; i < end; i++) queue_message(&sessions[i], type, fields);
    for (greetings = 0; greetings < end - first;) pump(PATIENCE_SECONDS);
}

static void log_on(void) {
    struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
    for (long i = 0; i < socket_count; i++) {
        int fd = sockets[i].fd = socket(AF_INET, SOCK_STREAM, 0), on = 1;
        if (connect(fd, (struct sockaddr *)&address, sizeof address)) fail("cannot connect", "", 0);
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        sessions[i].resting = calloc(resting + (steady ? 1 : requests), sizeof(Order));
    }
    char logon[256];
    snprintf(logon, sizeof logon, "98=0\001108=3600\001141=Y\001554=%s\001", password);
    greet(0, socket_count, 'A', logon);
}

static void subscribe(void) {
    char request[256];
    snprintf(request, sizeof request,
             "262=book\001263=1\001264=10\001265=1\001267=3\001269=0\001269=1\001269=2\001146=1\00155=S%ld\001",
             first_symbol);
    greet(session_count, socket_count, 'V', request);
}

static void run_flat_out(long count, int filling) {
    for (long end = sent + count; answered < end; pump(PATIENCE_SECONDS)) {
        refresh_stamp();
        long first = sent;
        for (long before = -1; before < sent;) {
            before = sent;
            for (Session *s = sessions; s < sessions + session_count && sent < end; s++)
                if (s->in_flight < window) queue_request(s, 0, filling);
        }
        for (double at = now(); first < sent; first++) times[first] = at;
    }
}

static void run_at_rate(long count, double start) {
    for (long first = sent, end = sent + count; answered < end;) {
        refresh_stamp();
        double wait = PATIENCE_SECONDS, at = now();
        while (sent < end && sessions[sent % session_count].in_flight < window) {
            double due = start + (double)(sent - first) / rate;
            if (due > at) {
                wait = due - at;
                break;
            }
            queue_request(&sessions[sent % session_count], due, 0);
        }
        pump(wait);
    }
}

static void check_volume(void) {
    long expected = 0;
    for (Touch *t = touches; t < touches + symbol_count; t++) expected += t->bought < t->sold ? t->bought : t->sold;
    if (volume != 2 * expected) fail("the wrong volume traded", "", 0);
    for (Session *s = sessions + session_count; s < sessions + socket_count; s++)
        if (symbol_count == 1 && s->trades_seen != fills / 2) fail("a subscriber missed a trade", "", 0);
}

static int ascending(const void *a, const void *b) {
    return (*(double *)a > *(double *)b) - (*(double *)a < *(double *)b);
}

static void report(double *taken, double start, double end) {
    qsort(taken, requests, sizeof *taken, ascending);
    printf("{\"requests\": %ld, \"start\": %.6f, \"end\": %.6f, \"fills\": %ld, \"volume\": %ld, \"open_orders\": %ld, "
           "\"p50_us\": %.1f, \"p90_us\": %.1f, \"p99_us\": %.1f, \"p999_us\": %.1f, \"max_us\": %.1f}\n",
           requests, start, end, fills, volume, open_orders, taken[requests / 2] * 1e6, taken[requests * 9 / 10] * 1e6,
           taken[requests * 99 / 100] * 1e6, taken[requests * 999 / 1000] * 1e6, taken[requests - 1] * 1e6);
}

static int read_option(const char *text) {
    if (!strncmp(text, "password=", 9)) return password = text + 9, 1;
    return sscanf(text, "port=%ld", &port) || sscanf(text, "requests=%ld", &requests) ||
           sscanf(text, "window=%ld", &window) || sscanf(text, "rate=%ld", &rate) ||
           sscanf(text, "sessions=%ld", &session_count) || sscanf(text, "symbols=%ld", &symbol_count) ||
           sscanf(text, "resting=%ld", &resting) || sscanf(text, "steady=%ld", &steady) ||
           sscanf(text, "prices=%ld", &prices) || sscanf(text, "subscribers=%ld", &subscriber_count) ||
           sscanf(text, "first_symbol=%ld", &first_symbol);
}

int main(int argc, char **argv) {
    int known = 1;
    for (int i = 1; i < argc; i++) known &= read_option(argv[i]);
    if (!known || !port || !password || requests < 1 || window < 1 || window > MAX_WINDOW || rate < 0 ||
        session_count < 1 || symbol_count < 1 || resting < 1 || prices < 2 || subscriber_count < 0) {
        fputs("usage: fixload port=N password=TEXT requests=N [window=1..8192] [rate=N] [sessions=N] [symbols=N] "
              "[first_symbol=N] [resting=N] [prices=N] [steady=0|1] [subscribers=N]\n", stderr);
        return 2;
    }
    socket_count = session_count + subscriber_count;
    sessions = calloc(socket_count, sizeof *sessions), sockets = calloc(socket_count, sizeof *sockets);
    touches = calloc(symbol_count, sizeof *touches), times = calloc(resting + requests, sizeof *times);
    prctl(PR_SET_TIMERSLACK, 1); /* The usual 50 microseconds would be charged to the venue. */

    log_on();
    if (steady) run_flat_out(resting, 1);
    subscribe();
    long first = sent;
    double start = now();
    rate ? run_at_rate(requests, start) : run_flat_out(requests, 0);
    double end = now();
    greet(0, socket_count, '1', "112=end\001"); /* Each Heartbeat follows the last fills and updates. */
    if (steady) check_volume();
    report(times + first, start, end);
    return 0;
}
