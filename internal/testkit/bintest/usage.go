package bintest

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Usage returns the most memory that the process has had resident, and the CPU time that it has used.
// It skips the test on a system without Linux's /proc.
func (n *Node) Usage() (peakBytes int64, cpu time.Duration) {
	n.t.Helper()
	read := func(name string) string {
		data, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", n.cmd.Process.Pid, name))
		if err != nil {
			n.t.Skipf("cannot measure a process here: %v", err)
		}
		return string(data)
	}
	number := func(text string) int64 {
		value, err := strconv.ParseInt(text, 10, 64)
		if err != nil {
			n.t.Fatal(err)
		}
		return value
	}
	const userTime, systemTime, tick = 13, 14, 10 * time.Millisecond
	stat := strings.Fields(read("stat"))
	peak := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindStringSubmatch(read("status"))
	return number(peak[1]) << 10, time.Duration(number(stat[userTime])+number(stat[systemTime])) * tick
}
