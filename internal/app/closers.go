package app

import (
	"context"
	"errors"
	"slices"
)

// closers undoes a start-up in reverse.
type closers struct{ stack []func() error }

func (c *closers) onCloseErr(closer func() error) { c.stack = append(c.stack, closer) }

func (c *closers) onClose(closer func()) {
	c.onCloseErr(func() error {
		closer()
		return nil
	})
}

// background runs work until Close, which waits for it.
func (c *closers) background(work func(context.Context)) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		work(ctx)
	}()
	c.onClose(func() {
		cancel()
		<-done
	})
}

// Close stops everything that was started, the last thing first. Calling it again does nothing.
func (c *closers) Close() error {
	var errs []error
	for _, closer := range slices.Backward(c.stack) {
		errs = append(errs, closer())
	}
	c.stack = nil
	return errors.Join(errs...)
}
