package admin_test

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// onTerminal runs the program on a pseudo-terminal at which something has been typed, and returns what that showed.
func onTerminal(t *testing.T, typed string, args ...string) (shown string, code int) {
	t.Helper()
	keyboard, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	check(t, err)
	defer keyboard.Close()
	check(t, unix.IoctlSetPointerInt(int(keyboard.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(int(keyboard.Fd()), unix.TIOCGPTN)
	check(t, err)
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	check(t, err)
	cmd := exec.CommandContext(t.Context(), bintest.Program(t), args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = terminal, terminal, terminal
	check(t, cmd.Start())
	check(t, terminal.Close())
	_, err = keyboard.WriteString(typed)
	check(t, err)
	screen, _ := io.ReadAll(keyboard) // it ends in EIO, when the program does
	_ = cmd.Wait()
	return string(screen), cmd.ProcessState.ExitCode()
}

func TestEraseAsksOnATerminal(t *testing.T) {
	node := storetest.Start(t)
	b := open(t, node, "engine")
	erase := []string{"admin", "erase", b.id.String(), "--reason", "order", "--url", node.URL, "--token", b.admin.Token}
	object := b.deposit("kept")
	for _, typed := range []string{"\n", "no\n", "\x04"} {
		if shown, code := onTerminal(t, typed, erase...); code != 1 || !strings.Contains(shown, "1 object (4 B) that users see") || !strings.Contains(shown, "nothing was changed") {
			t.Errorf("after %q: got exit code %d and %q, want the loss, a question and no change", typed, code, shown)
		}
		b.wantText(object, "kept")
	}
	if shown, code := onTerminal(t, "Yes\n", erase...); code != 0 || !strings.Contains(shown, "Erased") {
		t.Errorf("after yes: got exit code %d and %q", code, shown)
	}
	if shown, code := onTerminal(t, "no\n", append(erase, "--yes")...); code != 0 || strings.Contains(shown, "[y/N]") {
		t.Errorf("with --yes: got exit code %d and %q, want no question", code, shown)
	}
}
