package main

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/auth/tokens"
)

// A delivery is one object on its way to the device of one user.
type delivery struct{ user, object string }

func deviceUser(n int) string { return fmt.Sprint("device-", n) }

// devices measures from a deposit to its notification, with a WebSocket open for every box.
// Deposits are due at a steady rate and timed from then, so a stall counts against all that it holds up.
func (b *bench) devices(ctx context.Context, s *store) error {
	d, err := s.depositor(ctx, connections)
	if err != nil {
		return err
	}
	var heard sync.Map // the time of each delivery
	listeners, listening := errgroup.WithContext(ctx)
	listening, hangUp := context.WithCancel(listening)
	defer func() {
		hangUp()
		_ = listeners.Wait() // they end with the cancellation
	}()
	web := &http.Transport{MaxIdleConnsPerHost: connections}
	defer web.CloseIdleConnections()
	_, err = share(ctx, connections, b.channels, func(worker, n int) error {
		if _, err := d.deposit(worker, deviceUser(n), n); err != nil {
			return err
		}
		socket, err := s.openSocket(ctx, web, deviceUser(n))
		if err == nil {
			listeners.Go(func() error { return listen(listening, socket, deviceUser(n), &heard) })
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("open the channels, for which `ulimit -n` must allow: %w", err)
	}
	if err := s.settle(ctx); err != nil {
		return err
	}

	const depositors = 64
	if d, err = s.depositor(ctx, depositors); err != nil {
		return err
	}
	sent := make([]delivery, int(2*b.duration.Seconds()*float64(b.depositRate)))
	// The clients share the cores. Collecting their garbage, with a stack for every socket, would be timed as the server's delay.
	runtime.GC()
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	start := time.Now()
	due := func(n int) time.Time { return start.Add(time.Duration(n) * time.Second / time.Duration(b.depositRate)) }
	deposits, err := share(ctx, depositors, len(sent), func(worker, n int) error {
		time.Sleep(time.Until(due(n)))
		user := deviceUser(n % b.channels)
		object, err := d.deposit(worker, user, n)
		sent[n] = delivery{user, object.id}
		return err
	})
	if err != nil {
		return err
	}
	var latencies []time.Duration
	err = eventually(listening, func() (bool, error) {
		for n := len(latencies); n < len(sent); n++ {
			at, ok := heard.Load(sent[n])
			if !ok {
				return false, nil
			}
			latencies = append(latencies, at.(time.Time).Sub(due(n)))
		}
		return true, nil
	})
	if err != nil {
		return fmt.Errorf("no device heard of %v: %w", sent[len(latencies)], cmp.Or(context.Cause(listening), err))
	}
	measured, err := newSample(latencies, deposits.elapsed)
	if err != nil {
		return err
	}
	b.table("Open channels", "Deposits", "Deposit to device, p50 / p99, ms", "Resident")
	b.row(count(b.channels), count(len(sent))+" at "+perSecond(measured.rate()), measured.percentiles(), s.memory("VmRSS"))
	return nil
}

// openSocket subscribes a new channel to the user's box.
func (s *store) openSocket(ctx context.Context, web *http.Transport, user string) (*client.Socket, error) {
	token, err := s.token(tokens.User, user)
	if err != nil {
		return nil, err
	}
	device, err := client.New(client.Config{URL: "http://" + s.address, Token: client.StaticToken(token), Transport: web})
	if err != nil {
		return nil, err
	}
	made, err := device.CreateChannel(ctx, channel.Channel{Type: channel.WebSockets})
	if err != nil {
		return nil, err
	}
	if _, err := device.Subscribe(ctx, nms.Subscription{CallbackReference: oma.CallbackReference{NotifyURL: made.CallbackURL}}); err != nil {
		return nil, err
	}
	return device.OpenSocket(ctx, made.Data.ChannelURL)
}

func listen(ctx context.Context, socket *client.Socket, user string, heard *sync.Map) error {
	defer socket.Close()
	for {
		message, err := socket.Receive(ctx)
		if err != nil {
			return fmt.Errorf("the socket of %s: %w", user, err)
		}
		for _, list := range message.EventLists {
			for _, event := range list.Events {
				if event.ChangedObject != nil {
					heard.LoadOrStore(delivery{user, client.ID(event.ChangedObject.ResourceURL)}, time.Now())
				}
			}
		}
	}
}
