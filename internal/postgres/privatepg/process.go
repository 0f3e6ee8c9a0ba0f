package privatepg

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"time"
)

const (
	logFile     = "postgres.log"
	maxLogBytes = 8 << 20
	quotedLines = 8

	// fastShutdown ends sessions and writes a checkpoint; immediateShutdown
	// leaves the work to recovery at the next start.
	fastShutdown      = syscall.SIGINT
	immediateShutdown = syscall.SIGQUIT
	shutdownTimeout   = time.Minute
)

// process is a running PostgreSQL program.
type process struct {
	cmd    *exec.Cmd
	exited chan struct{}
	err    error // Valid once exited is closed.
}

// spawn starts a PostgreSQL program that inherits the lease as descriptor 3.
func (c *cluster) spawn(lease *os.File, program string, args ...string) (*process, error) {
	log, err := c.openLog()
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd := exec.Command(filepath.Join(c.binDir, program), args...)
	cmd.Dir = "/"
	cmd.Env = childEnvironment()
	cmd.Stdout, cmd.Stderr = log, log
	cmd.ExtraFiles = []*os.File{lease}
	// In a session of its own it gets no Ctrl-C, so mcstore can drain first.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Credential: c.account}
	stopWithParent(cmd.SysProcAttr)

	p := &process{cmd: cmd, exited: make(chan struct{})}
	started := make(chan error)
	go func() {
		// To Linux the parent is the thread, so it must live as long as the child.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(p.exited)
		err := cmd.Start()
		started <- err
		if err == nil {
			p.err = cmd.Wait()
		}
	}()
	if err := <-started; err != nil {
		return nil, fmt.Errorf("run %s: %w", program, err)
	}
	return p, nil
}

// childEnvironment passes on neither mcstore's secrets nor PG* variables.
func childEnvironment() []string {
	env := []string{"LC_ALL=C"}
	for _, name := range []string{"PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"} {
		if value, set := os.LookupEnv(name); set {
			env = append(env, name+"="+value)
		}
	}
	return env
}

func (p *process) pid() int { return p.cmd.Process.Pid }

// shutDown stops a server, by force if it will not stop in order.
func (p *process) shutDown() error {
	for _, signal := range []syscall.Signal{fastShutdown, immediateShutdown} {
		_ = p.cmd.Process.Signal(signal) // It fails only if the process has ended.
		select {
		case <-p.exited:
			if p.err != nil {
				return fmt.Errorf("stop the private PostgreSQL: %w", p.err)
			}
			return nil
		case <-time.After(shutdownTimeout):
		}
	}
	p.kill()
	return fmt.Errorf("the private PostgreSQL did not stop within %s and was killed; it will recover at the next start", 2*shutdownTimeout)
}

// kill ends the program and the others in its process group.
func (p *process) kill() {
	_ = syscall.Kill(-p.pid(), syscall.SIGKILL) // It fails only if they have ended.
	<-p.exited
}

func (c *cluster) logPath() string { return filepath.Join(c.dir, logFile) }

// openLog opens the log for appending, after setting a large one aside.
func (c *cluster) openLog() (*os.File, error) {
	if info, err := os.Stat(c.logPath()); err == nil && info.Size() > maxLogBytes {
		if err := os.Rename(c.logPath(), c.logPath()+".old"); err != nil {
			return nil, err
		}
	}
	return os.OpenFile(c.logPath(), os.O_WRONLY|os.O_CREATE|os.O_APPEND|syscall.O_NOFOLLOW, 0o600)
}

// explain reports a program that ended too early, with its last words.
func (c *cluster) explain(p *process) error {
	lines := strings.Split(strings.TrimSpace(endOfFile(c.logPath())), "\n")
	lines = lines[max(0, len(lines)-quotedLines):]
	return fmt.Errorf("%s ended (%s); %s ends with:\n%s", p.cmd.Path, p.cmd.ProcessState, c.logPath(), strings.Join(lines, "\n"))
}

// endOfFile returns what can be read of a file's last 64 KiB.
func endOfFile(path string) string {
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	end := make([]byte, 64<<10)
	size, _ := file.Seek(0, io.SeekEnd)
	n, _ := file.ReadAt(end, max(0, size-int64(len(end))))
	return string(end[:n])
}
