package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// A process is a server that the benchmark started.
type process struct {
	cmd    *exec.Cmd
	output bytes.Buffer // readable once exited is closed
	exited chan struct{}
}

// startProcess returns when ready reports true.
func startProcess(ctx context.Context, cmd *exec.Cmd, ready func() bool) (*process, error) {
	p := &process{cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &p.output, &p.output, 10*time.Second
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		_ = cmd.Wait() // stop looks at the outcome
		close(p.exited)
	}()
	err := eventually(ctx, func() (bool, error) {
		select {
		case <-p.exited:
			return false, fmt.Errorf("%s did not start", cmd.Path)
		default:
			return ready(), nil
		}
	})
	if err != nil {
		return nil, errors.Join(err, p.stop())
	}
	return p, nil
}

// stop ends the process and waits for it. It may be called again.
func (p *process) stop() error {
	_ = p.cmd.Process.Signal(syscall.SIGTERM) // it may have ended already
	<-p.exited
	if !p.cmd.ProcessState.Success() {
		return fmt.Errorf("%s: %s:\n%s", p.cmd.Path, p.cmd.ProcessState, &p.output)
	}
	return nil
}

func freeLoopbackPort() (int, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	return listener.Addr().(*net.TCPAddr).Port, listener.Close()
}

// The rest reads Linux's /proc, and gives zero where there is none.

// cpu is the processor time that the process has used itself, and that all below it have.
func (p *process) cpu() (own, below time.Duration) {
	const tick = 10 * time.Millisecond
	self, reaped, children := map[int]int{}, map[int]int{}, map[int][]int{}
	files, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, file := range files {
		stat, _ := os.ReadFile(file)
		fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
		if len(fields) < 15 {
			continue
		}
		field := func(number int) int { // as proc(5) counts them
			n, _ := strconv.Atoi(fields[number-3])
			return n
		}
		pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(file)))
		self[pid], reaped[pid], children[field(4)] = field(14)+field(15), field(16)+field(17), append(children[field(4)], pid)
	}
	var under func(pid int) int
	under = func(pid int) int {
		ticks := reaped[pid]
		for _, child := range children[pid] {
			ticks += self[child] + under(child)
		}
		return ticks
	}
	pid := p.cmd.Process.Pid
	return time.Duration(self[pid]) * tick, time.Duration(under(pid)) * tick
}

// memory is a line of the process's status, such as VmRSS.
func (p *process) memory(name string) string {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	_, line, _ := strings.Cut(string(status), name+":")
	var kibibytes int
	_, _ = fmt.Sscan(line, &kibibytes)
	return count(kibibytes>>10) + " MiB"
}

func loadAverage() string {
	load, err := os.ReadFile("/proc/loadavg")
	if err != nil {
		return "unknown"
	}
	lastMinute, _, _ := strings.Cut(string(load), " ")
	return lastMinute
}
