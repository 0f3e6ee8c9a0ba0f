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
func (b *bench) devices(ctx context.Context, s *store) error {
	users, hangUp, err := s.openDevices(ctx, b.channels)
	if err != nil {
		return err
	}
	defer hangUp()
	// The clients share the cores. Collecting their garbage, with a stack for every socket, would be timed as the server's delay.
	runtime.GC()
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	measured, err := users.measure(ctx, b.depositRate, 2*b.duration)
	if err != nil {
		return err
	}
	heard := measured.notifications
	b.table("Open channels", "Deposits", "Deposit to device, p50 / p99, ms", "Resident")
	b.row(count(b.channels), count(len(heard.latencies))+" at "+perSecond(heard.rate()), heard.percentiles(), s.memory("VmRSS"))
	return nil
}

// listeningUsers each have a box and an open WebSocket.
type listeningUsers struct {
	count     int
	depositor depositor
	listening context.Context // ends if a socket fails
	heard     sync.Map        // the time of each delivery
}

func (s *store) openDevices(ctx context.Context, users int) (_ *listeningUsers, hangUp func(), err error) {
	listeners, listening := errgroup.WithContext(ctx)
	listening, cancel := context.WithCancel(listening)
	web := &http.Transport{MaxIdleConnsPerHost: connections}
	hangUp = func() {
		cancel()
		_ = listeners.Wait() // they end with the cancellation
		web.CloseIdleConnections()
	}
	defer func() {
		if err != nil {
			hangUp()
		}
	}()
	d, err := s.depositor(ctx, connections)
	if err != nil {
		return nil, hangUp, err
	}
	l := &listeningUsers{count: users, listening: listening}
	_, err = share(ctx, connections, users, func(worker, n int) error {
		if _, err := d.deposit(worker, deviceUser(n), n); err != nil {
			return err
		}
		socket, err := s.openSocket(ctx, web, deviceUser(n))
		if err == nil {
			listeners.Go(func() error { return listen(listening, socket, deviceUser(n), &l.heard) })
		}
		return err
	})
	if err != nil {
		return nil, hangUp, fmt.Errorf("open the channels, for which `ulimit -n` must allow: %w", err)
	}
	if err := s.settle(ctx); err != nil {
		return nil, hangUp, err
	}
	const depositors = 64
	l.depositor, err = s.depositor(ctx, depositors)
	return l, hangUp, err
}

// delays are the times until a deposit is answered, and until the device hears of it.
type delays struct{ deposits, notifications sample }

// measure has deposits fall due at a steady rate and times them from then, so a stall counts against all that it holds up.
func (l *listeningUsers) measure(ctx context.Context, rate int, duration time.Duration) (measured delays, err error) {
	sent := make([]delivery, int(duration.Seconds()*float64(rate)))
	answered, start := make([]time.Duration, len(sent)), time.Now()
	due := func(n int) time.Time { return start.Add(time.Duration(n) * time.Second / time.Duration(rate)) }
	deposits, err := share(ctx, len(l.depositor), len(sent), func(worker, n int) error {
		time.Sleep(time.Until(due(n)))
		user := deviceUser(n % l.count)
		object, err := l.depositor.deposit(worker, user, n)
		sent[n], answered[n] = delivery{user, object.id}, time.Since(due(n))
		return err
	})
	if err != nil {
		return measured, err
	}
	var latencies []time.Duration
	err = eventually(l.listening, func() (bool, error) {
		for n := len(latencies); n < len(sent); n++ {
			at, ok := l.heard.Load(sent[n])
			if !ok {
				return false, nil
			}
			latencies = append(latencies, at.(time.Time).Sub(due(n)))
		}
		return true, nil
	})
	if err != nil {
		return measured, fmt.Errorf("no device heard of %v: %w", sent[len(latencies)], cmp.Or(context.Cause(l.listening), err))
	}
	if measured.deposits, err = newSample(answered, deposits.elapsed); err == nil {
		measured.notifications, err = newSample(latencies, deposits.elapsed)
	}
	return measured, err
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
