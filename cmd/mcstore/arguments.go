package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"mcstore.example/mcstore/internal/codec/mcdata"
)

// checkFlags refuses what the flag parser would take in silence: a second value for a flag that keeps only
// one, and a flag that was taken as the value of the one before it. Other faults are left to the parser.
func checkFlags(args []string) (refusal error) {
	cmd, rest, _ := newRootCommand().Find(args)
	if !cmd.HasParent() {
		return nil
	}
	cmd.InitDefaultHelpFlag()
	flags, given := cmd.Flags(), map[string]string{}
	_ = flags.ParseAll(rest, func(flag *pflag.Flag, value string) error {
		if earlier, repeated := given[flag.Name]; repeated && !isRepeatable(flag) && value != earlier {
			refusal = fmt.Errorf("--%s is given twice with different values, and takes only one; nothing was done", flag.Name)
		}
		given[flag.Name] = value
		if next, _, _ := strings.Cut(value, "="); isFlag(flags, next) && !slices.Contains(rest, "--"+flag.Name+"="+value) {
			refusal = fmt.Errorf("--%s needs a value, but %s follows it; if that is the value, write --%[1]s=%[2]s", flag.Name, next)
		}
		return refusal
	})
	return refusal
}

// repeatableAnnotation marks a flag that uses every value, although it is not a slice.
const repeatableAnnotation = "repeatable"

func isRepeatable(flag *pflag.Flag) bool {
	_, isSlice := flag.Value.(pflag.SliceValue)
	_, marked := flag.Annotations[repeatableAnnotation]
	return isSlice || marked
}

func isFlag(flags *pflag.FlagSet, word string) bool {
	name, dashed := strings.CutPrefix(word, "--")
	return dashed && flags.Lookup(name) != nil
}

// checkArguments has a command, and all below it, refuse arguments that do not fit its usage line.
func checkArguments(cmd *cobra.Command) {
	for _, child := range cmd.Commands() {
		checkArguments(child)
	}
	if cmd.HasParent() && !cmd.Runnable() { // or an unknown subcommand would print the help and succeed
		cmd.Args, cmd.RunE = cobra.NoArgs, func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
	own := cmd.Args
	if own == nil {
		return
	}
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		err := cmp.Or(oneIDEach(cmd, args), own(cmd, args))
		if err != nil && !cmd.HasSubCommands() {
			err = fmt.Errorf("%w\nUsage: %s", err, cmd.UseLine())
		}
		return err
	}
}

// oneIDEach refuses a list where the usage line has one MCData ID.
func oneIDEach(cmd *cobra.Command, args []string) error {
	for i, place := range strings.Fields(cmd.Use)[1:] {
		place = strings.Trim(place, "[]")
		if i < len(args) && slices.Contains([]string{"BOX", "USER", "MCDATA_ID"}, place) && mcdata.LooksLikeSeveralIDs(args[i]) {
			return fmt.Errorf("%s is one MCData ID, and %q is a list: run the command once for each", place, args[i])
		}
	}
	return nil
}

// noteSearchForID warns when one of the words to search for may have been meant as the box.
func noteSearchForID(cmd *cobra.Command, words []string) {
	if i := slices.IndexFunc(words, mcdata.LooksLikeURI); i >= 0 {
		cmd.PrintErrf("Note: %s is searched for as text. To search its box, give --box.\n", printable(words[i]))
	}
}
