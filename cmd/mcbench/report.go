package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

// say prints a paragraph.
func (b *bench) say(format string, args ...any) { fmt.Fprintf(b.out, "\n"+format+"\n", args...) }

// table begins a Markdown table. Its rows are printed as they are measured.
func (b *bench) table(headings ...string) {
	fmt.Fprintln(b.out)
	b.row(headings...)
	fmt.Fprintln(b.out, strings.Repeat("|---", len(headings))+"|")
}

func (b *bench) row(cells ...string) { fmt.Fprintln(b.out, "|", strings.Join(cells, " | "), "|") }

func count(n int) string { return humanize.Comma(int64(n)) }

func perSecond(rate float64) string { return count(int(rate)) + "/s" }

func times(ratio float64) string { return fmt.Sprintf("%.2f×", ratio) }

func millis(d time.Duration) string {
	if d >= 100*time.Millisecond {
		return count(int(d.Milliseconds()))
	}
	return fmt.Sprintf("%.3g", d.Seconds()*1000)
}

func micros(d time.Duration) string { return count(int(d.Microseconds())) }

func (s sample) percentiles() string {
	return millis(s.percentile(50)) + " / " + millis(s.percentile(99))
}
