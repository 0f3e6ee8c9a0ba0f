package main

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

var update = flag.Bool("update", false, "rewrite docs/configuration.md, and add to the snapshot")

const repository = "../.."

// allCommands lists the tree of commands, parents first.
func allCommands() (all []*cobra.Command) {
	root := newRootCommand()
	root.InitDefaultCompletionCmd()
	root.InitDefaultVersionFlag()
	var walk func(*cobra.Command)
	walk = func(cmd *cobra.Command) {
		all = append(all, cmd)
		for _, child := range cmd.Commands() {
			walk(child)
		}
	}
	walk(root)
	return all
}

func flagsOf(cmd *cobra.Command) (flags []*pflag.Flag) {
	cmd.Flags().VisitAll(func(f *pflag.Flag) { flags = append(flags, f) })
	return flags
}

func readFile(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func writeFile(t *testing.T, name, text string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

const configurationIntroduction = `# Configuration

<!-- Generated from the flags by "make reference". -->

Every flag is also a variable, and a flag outranks its variable. In a variable, separate the values of a repeatable flag
by white space or commas. Give URLs that hold passwords as variables, since other users of a machine can see flags.
Write sizes as 65536, 64KiB or 2GB, and durations as 90s, 10m or 24h. A wrong setting stops the start, with its name.

This page has the commands that run a store or work on its data. For the others, see [client.md](client.md),
[admin.md](admin.md), [audit.md](audit.md) and each command's help.
`

func flagRow(f *pflag.Flag) string {
	value, usage := pflag.UnquoteUsage(f)
	initial := "`" + f.DefValue + "`"
	if slices.Contains([]string{"", "[]", "0", "0s", "false"}, f.DefValue) {
		initial = ""
	}
	return fmt.Sprintf("| `%s` | `%s` | %s | %s |\n",
		strings.TrimSpace("--"+f.Name+" "+value), variableOf(f), initial, strings.NewReplacer("|", `\|`, "<", "&lt;").Replace(usage))
}

func configurationPage(t *testing.T) string {
	page, root := configurationIntroduction, newRootCommand()
	var rowsOfServe []string
	for _, name := range []string{"serve", "dev", "notification-server", "token", "rebuild", "verify", "backup", "restore", "gc", "rotate-key"} {
		cmd, _, err := root.Find([]string{name})
		if err != nil {
			t.Fatal(err)
		}
		var rows, shared []string
		for _, f := range flagsOf(cmd) {
			if row := flagRow(f); slices.Contains(rowsOfServe, row) {
				shared = append(shared, "`--"+f.Name+"`")
			} else {
				rows = append(rows, row)
			}
		}
		page += fmt.Sprintf("\n## mcstore %s\n\n%s.\n", name, cmd.Short)
		switch {
		case name == "serve":
			rowsOfServe = rows
		case name == "dev":
			page += "It has the flags of `serve`, except those of TLS for HTTP. These differ:\n"
		case len(shared) > 0:
			page += "As for `serve`: " + strings.Join(shared, ", ") + ".\n"
		}
		if len(rows) > 0 {
			page += "\n| Flag | Variable | Default | Meaning |\n|---|---|---|---|\n" + strings.Join(rows, "")
		}
	}
	return page
}

func TestReferenceOfSettingsIsCurrent(t *testing.T) {
	file, want := repository+"/docs/configuration.md", configurationPage(t)
	if *update {
		writeFile(t, file, want)
	}
	if readFile(t, file) != want {
		t.Error("docs/configuration.md does not match the flags: run `make reference`")
	}
}

var (
	variableMention = regexp.MustCompile(`\bMCSTORE_[A-Z0-9_]*[A-Z0-9]\b`)
	flagMention     = regexp.MustCompile("(?:^|[\\s`\"(\\[])(--[a-z][a-z0-9-]*[a-z0-9])(-\\*)?")
	// benchmarkFlag matches the definition of a flag in the source of mcbench, which cannot be imported.
	benchmarkFlag = regexp.MustCompile(`flags\.\w+\((?:&[\w.]+, )?"([a-z-]+)"`)
	// otherProgram matches a command, with its continuation lines, whose flags are not ours.
	otherProgram = regexp.MustCompile("\\b(curl|docker|kubectl|useradd|systemctl|systemd-analyze|POSTGRES_INITDB_ARGS|COPY)\\b(?:\\\\\n|[^\n`])*")
)

func TestSettingsThatTheFilesNameExist(t *testing.T) {
	known, ofBenchmark := map[string]bool{"--help": true}, map[string]bool{}
	for _, cmd := range allCommands() {
		for _, f := range flagsOf(cmd) {
			known["--"+f.Name], known[variableOf(f)] = true, true
		}
	}
	for _, found := range benchmarkFlag.FindAllStringSubmatch(readFile(t, repository+"/cmd/mcbench/main.go"), -1) {
		ofBenchmark["--"+found[1]] = true
	}
	serve, checked := newServeCommand(), 0
	ofServe := func(variable string) bool {
		return slices.ContainsFunc(flagsOf(serve), func(f *pflag.Flag) bool { return variableOf(f) == variable })
	}
	for _, folder := range []string{"deploy", "docs"} {
		err := filepath.WalkDir(filepath.Join(repository, folder), func(name string, entry fs.DirEntry, err error) error {
			if err == nil && entry.Name() == "secrets" {
				return fs.SkipDir
			}
			if err != nil || entry.IsDir() || folder == "docs" && filepath.Ext(name) != ".md" {
				return err
			}
			text := readFile(t, name)
			for _, variable := range variableMention.FindAllString(text, -1) {
				checked++
				if !strings.HasPrefix(variable, "MCSTORE_TEST_") && (!known[variable] || folder == "deploy" && !ofServe(variable)) {
					t.Errorf("%s names %s, which is no setting", name, variable)
				}
			}
			for _, found := range flagMention.FindAllStringSubmatch(otherProgram.ReplaceAllString(text, ""), -1) {
				checked++
				exists := known[found[1]] || entry.Name() == "performance.md" && ofBenchmark[found[1]]
				if isFamily := found[2] != ""; !isFamily && !exists {
					t.Errorf("%s names %s, which is no flag", name, found[1])
				}
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	if checked < 100 {
		t.Errorf("found only %d names to check", checked)
	}
}

func TestShellCompletion(t *testing.T) {
	for args, want := range map[string]string{
		"completion bash":            "__start_mcstore",
		"completion zsh":             "#compdef mcstore",
		"completion fish":            "complete -c mcstore",
		"__complete rebu":            "rebuild\t",
		"__complete serve --metrics": "--metrics-listen\t",
	} {
		var out strings.Builder
		root := newRootCommand()
		root.SetArgs(strings.Fields(args))
		root.SetOut(&out)
		root.SetErr(&out)
		if err := root.Execute(); err != nil || !strings.Contains(out.String(), want) {
			t.Errorf("mcstore %s = %.200q, %v; want it to hold %q", args, out.String(), err, want)
		}
	}
}
