package main

import (
	"fmt"
	"log/slog"
	"os"
	"strings"

	"github.com/spf13/pflag"
)

// logFlags adds the flags of the server's log. The result installs the log once they are parsed.
func logFlags(flags *pflag.FlagSet, defaultFormat string) (finish func() error) {
	format := flags.String("log-format", defaultFormat, "`FORMAT` of the log on standard error: json or text")
	levelName := flags.String("log-level", "info", "least `LEVEL` that is logged: debug, info, warn or error")
	return func() error {
		var level slog.Level
		if err := level.UnmarshalText([]byte(*levelName)); err != nil {
			return fmt.Errorf("--log-level %q: use debug, info, warn or error", *levelName)
		}
		options := &slog.HandlerOptions{Level: level}
		switch strings.ToLower(*format) {
		case "json":
			slog.SetDefault(slog.New(slog.NewJSONHandler(os.Stderr, options)))
		case "text":
			slog.SetDefault(slog.New(slog.NewTextHandler(os.Stderr, options)))
		default:
			return fmt.Errorf("--log-format %q: use json or text", *format)
		}
		return nil
	}
}
