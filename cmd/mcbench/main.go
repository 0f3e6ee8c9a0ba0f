// Command mcbench measures a real mcstore, beside Dovecot and bare PostgreSQL on the same machine,
// and prints Markdown tables. It starts every server itself, on loopback, and checks every answer.
// docs/performance.md has its figures.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

// connections is how many clients work at once wherever a rate is measured.
const connections = 16

// bench is the settings of one run.
type bench struct {
	out        io.Writer
	dir        string // holds all the data, and is removed afterwards
	mcstore    string
	dovecot    string
	eventStore string
	pprof      string

	duration        time.Duration
	searchMessages  int
	sizes           []int
	boxes           int
	channels        int
	depositRate     int
	rebuildMessages int
}

// A section measures one thing, on a store that was started for it.
type section struct {
	name string
	run  func(*bench, context.Context, *store) error
}

var sections = []section{
	{"rates", (*bench).rates},
	{"search", (*bench).search},
	{"floors", (*bench).floors},
	{"devices", (*bench).devices},
	{"fairness", (*bench).fairness},
	{"rebuild", (*bench).rebuild},
	{"memory", (*bench).memory},
	{"growth", (*bench).growth},
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	if err := newCommand().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "mcbench:", err)
		os.Exit(1)
	}
}

func newCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:           "mcbench",
		Short:         "Measure mcstore beside Dovecot and bare PostgreSQL",
		Example:       "  mcbench --sections rates,growth --sizes 10000,100000",
		Args:          cobra.NoArgs,
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	var b bench
	var all []string
	for _, s := range sections {
		all = append(all, s.name)
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	chosen := flags.StringSlice("sections", all, "what to measure")
	parent := flags.String("dir", os.TempDir(), "`DIR` on the disk to measure; the run works in a new folder there, and removes it")
	flags.StringVar(&b.mcstore, "mcstore", "bin/mcstore", "`FILE` of the program to measure")
	flags.StringVar(&b.dovecot, "dovecot", "/usr/sbin/dovecot", "`FILE` of Dovecot 2.3; its columns are left out if it is not there")
	flags.StringVar(&b.eventStore, "eventstore", "", "`URL` of an empty EventStoreDB, which keeps the run's events (default the log is in PostgreSQL)")
	flags.StringVar(&b.pprof, "pprof-listen", "", "loopback `HOST:PORT` at which mcstore serves its profiles")
	flags.DurationVar(&b.duration, "duration", 10*time.Second, "longest time for one measurement")
	flags.IntVar(&b.searchMessages, "search-messages", 6400, "search: messages in the box")
	flags.IntVar(&b.channels, "channels", 5000, "devices: open channels")
	flags.IntVar(&b.depositRate, "deposit-rate", 500, "devices: deposits a second")
	flags.IntVar(&b.rebuildMessages, "rebuild-messages", 50_000, "rebuild: messages in the store")
	flags.IntVar(&b.boxes, "boxes", 50_000, "memory: active boxes")
	flags.IntSliceVar(&b.sizes, "sizes", []int{10_000, 100_000, 1_000_000}, "growth: objects in the box, rising")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		for _, name := range *chosen {
			if !slices.Contains(all, name) {
				return fmt.Errorf("--sections: there is no %q; choose from %s", name, strings.Join(all, ", "))
			}
		}
		if err := b.check(); err != nil {
			return err
		}
		b.out = cmd.OutOrStdout()
		return b.run(cmd.Context(), *parent, *chosen)
	}
	return cmd
}

func (b *bench) check() error {
	switch {
	case b.duration < 100*time.Millisecond:
		return errors.New("--duration: give 100ms or more")
	case b.searchMessages < missedChanges:
		return fmt.Errorf("--search-messages: give %d or more", missedChanges)
	case len(b.sizes) == 0 || b.sizes[0] < smallestSize || !slices.IsSorted(b.sizes):
		return fmt.Errorf("--sizes: give rising numbers from %d", smallestSize)
	case min(b.channels, b.rebuildMessages, b.boxes) < connections || b.depositRate < connections:
		return fmt.Errorf("--channels, --deposit-rate, --rebuild-messages and --boxes: give %d or more", connections)
	}
	if _, err := os.Stat(b.mcstore); err != nil {
		return fmt.Errorf("--mcstore: run `make build` first, or name the program: %w", err)
	}
	return nil
}

func (b *bench) run(ctx context.Context, parent string, chosen []string) (err error) {
	if b.dir, err = os.MkdirTemp(parent, "mcbench"); err != nil {
		return fmt.Errorf("--dir: %w", err)
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.dir)) }()
	// Under root, PostgreSQL and Dovecot run as other users, who must reach their own folders.
	if err := os.Chmod(b.dir, 0o711); err != nil {
		return err
	}
	b.say("%s/%s, %d cores, load %s. CPU is per operation.", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), loadAverage())
	for _, s := range sections {
		if !slices.Contains(chosen, s.name) {
			continue
		}
		b.say("## %s", s.name)
		if err := b.withStore(ctx, s); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return nil
}
