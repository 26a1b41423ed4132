/* host.cpp: runs a sketch here, with Serial on the standard streams.
 *
 * Arguments: a file of 16-bit codes; its leads; the speed, or 0 to run once through the file with
 * no waiting; the nanoseconds that each basic block of the kernels takes.
 *
 * Bytes come at 460,800 baud into a buffer of 64. Each that finds it full is lost, and leaves a dot
 * on the standard error. */
#include "platform.h"

#include <chrono>
#include <fcntl.h>
#include <fstream>
#include <poll.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string>
#include <unistd.h>
#include <vector>

using namespace stand_in;

constexpr unsigned BUFFER_BYTES = 64, BYTE_NS = 10 * 1000000000ULL / 460800;

static std::vector<uint16_t> codes;
static unsigned leads, block_ns;
static std::string on_line, received, unsent;
static uint64_t line_ns;
static struct Running {
    jmp_buf waits;
    bool woken;
} *running;

extern "C" void __sanitizer_cov_trace_pc() {
    pass(block_ns);
}

void stand_in::run_task(void (*task)()) {
    Running now, *volatile interrupted = running;
    now.woken = true;
    running = &now;
    if (!setjmp(now.waits)) {
        task();
    }
    running = interrupted;
}

void stand_in::wait() {
    if (!running->woken) {
        longjmp(running->waits, 1);
    }
    running->woken = false;
}

uint16_t stand_in::code(uint32_t frame, unsigned lead) {
    return codes[(frame * leads + lead) % codes.size()];
}

int Stream::available() {
    for (; !on_line.empty() && line_ns + BYTE_NS <= now_ns; line_ns += BYTE_NS) {
        if (received.size() < BUFFER_BYTES - 1) { /* a ring keeps one place free */
            received += on_line[0];
        } else {
            fputc('.', stderr);
        }
        on_line.erase(0, 1);
    }
    return received.size();
}

int Stream::read() {
    int byte = (uint8_t)received[0];
    received.erase(0, 1);
    return byte;
}

size_t Stream::write(const uint8_t *bytes, size_t count) {
    unsent.append((const char *)bytes, count);
    return count;
}

/* As on a real line, what nobody takes is lost. */
static void send() {
    if (!unsent.empty() && write(1, unsent.data(), unsent.size()) != 0) {
        unsent.clear();
    }
}

static void exchange(bool wait) {
    send();
    pollfd line = {0, POLLIN, 0};
    char bytes[1024];
    ssize_t count = poll(&line, 1, wait ? 5 : 0) > 0 ? read(0, bytes, sizeof bytes) : 0;
    line_ns = on_line.empty() ? now_ns : line_ns;
    on_line.append(bytes, count > 0 ? count : 0);
}

int main(int, char **arguments) {
    std::ifstream file(arguments[1], std::ios::binary);
    for (uint16_t one; file.read((char *)&one, sizeof one);) {
        codes.push_back(one);
    }
    leads = atoi(arguments[2]);
    unsigned speed = atoi(arguments[3]);
    block_ns = atoi(arguments[4]);
    if (speed) {
        fcntl(1, F_SETFL, O_NONBLOCK);
    }
    auto began = std::chrono::steady_clock::now();
    begin();
    for (unsigned turn = 0; speed || now_ns < codes.size() / leads * PERIOD_NS; turn++) {
        loop();
        pass(100000);
        if (speed && turn % 10 == 0) {
            std::chrono::nanoseconds real = std::chrono::steady_clock::now() - began;
            exchange(now_ns > (uint64_t)real.count() * speed && on_line.empty());
        }
    }
    send();
}
