package main

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/pflag"
)

// number is a flag that refuses a value below its least, so that a limit cannot be set to nonsense.
type number[T ~int | ~int64] struct {
	value *T
	least T
	unit  unit
}

type unit struct {
	name   string
	parse  func(string) (int64, error)
	format func(int64) string
}

var (
	countUnit = unit{"int", func(text string) (int64, error) {
		n, err := strconv.ParseInt(text, 10, 64)
		if err != nil {
			return 0, errors.New("want a whole number")
		}
		return n, nil
	}, func(n int64) string { return strconv.FormatInt(n, 10) }}

	sizeUnit = unit{"size", func(text string) (int64, error) {
		n, err := humanize.ParseBytes(text)
		if err != nil || n > math.MaxInt64/2 {
			return 0, errors.New("want a size such as 65536, 64KiB or 2GB")
		}
		return int64(n), nil
	}, func(n int64) string {
		if n == 0 {
			return "0"
		}
		return strings.NewReplacer(".0 ", "", " ", "").Replace(humanize.IBytes(uint64(n)))
	}}

	durationUnit = unit{"duration", func(text string) (int64, error) {
		d, err := time.ParseDuration(text)
		if err != nil {
			return 0, errors.New("want a duration such as 90s, 10m or 24h")
		}
		return int64(d), nil
	}, func(n int64) string { return time.Duration(n).String() }}
)

func (n number[T]) Type() string   { return n.unit.name }
func (n number[T]) String() string { return n.unit.format(int64(*n.value)) }

func (n number[T]) Set(text string) error {
	value, err := n.unit.parse(strings.TrimSpace(text))
	if err != nil {
		return err
	}
	if T(value) < n.least {
		return errors.New("want at least " + n.unit.format(int64(n.least)))
	}
	*n.value = T(value)
	return nil
}

// limitFlag adds a flag for a positive number.
func limitFlag[T ~int | ~int64](flags *pflag.FlagSet, value *T, name string, initial T, u unit, usage string) {
	*value = initial
	flags.Var(number[T]{value, 1, u}, name, usage)
}

// optionalLimitFlag adds a flag for a number whose default, zero, is no limit.
func optionalLimitFlag[T ~int | ~int64](flags *pflag.FlagSet, value *T, name string, u unit, usage string) {
	flags.Var(number[T]{value, 0, u}, name, usage)
}
