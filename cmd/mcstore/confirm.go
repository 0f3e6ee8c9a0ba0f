package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

var errNotConfirmed = errors.New("not confirmed, so nothing was changed")

// terminalOf returns where a person who runs the command would see a question, or nil in a script.
func terminalOf(cmd *cobra.Command) io.Writer {
	if in, ok := cmd.InOrStdin().(*os.File); !ok || !term.IsTerminal(int(in.Fd())) {
		return nil
	}
	for _, out := range []io.Writer{cmd.ErrOrStderr(), cmd.OutOrStdout()} {
		if isTerminal(out) {
			return out
		}
	}
	return nil
}

// confirm returns nil only if the person answers yes.
func confirm(cmd *cobra.Command, terminal io.Writer, question string) error {
	if _, err := fmt.Fprint(terminal, printableLines(question), " [y/N] "); err != nil {
		return err
	}
	answers := make(chan string, 1)
	go func() { // a read of the terminal cannot be cancelled, so this may last until the program ends
		line, _ := bufio.NewReader(cmd.InOrStdin()).ReadString('\n')
		answers <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case answer := <-answers:
		if answer == "y" || answer == "yes" {
			return nil
		}
	case <-cmd.Context().Done():
	}
	return errNotConfirmed
}
