// Package agent sets up sipgo for the server and the client alike: it connects to one
// hop and nowhere else, picks a transport that fits the request, and logs no message.
package agent

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"math"
	"net"
	"strings"
	"syscall"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
)

const (
	// MaxMessageBytes is the most that is read of one message. Past it, the connection is closed.
	MaxMessageBytes = 1 << 20
	// maxDatagramBytes is the size above which a request should go over TCP (RFC 3261 §18.1.1).
	maxDatagramBytes = 1300
	dialTimeout      = 3 * time.Second
	writeTimeout     = 10 * time.Second
)

// sipgo has these only as globals. By default it reads half a datagram at most, and sends
// none above 1,300 bytes, not even an answer or a request to a peer that has no TCP.
func init() {
	sip.TransportBufferReadSize = math.MaxUint16
	sip.UDPMTUSize = math.MaxUint16
	sip.SetDefaultLogger(slog.New(discreet{}))
}

// Agent is a SIP user agent, which the caller must close.
type Agent struct {
	*sipgo.UserAgent
	hop    Hop
	client *sipgo.Client
}

// New returns an agent that sends its requests to a hop. The TLS settings may be nil.
func New(hop Hop, secure *tls.Config) (*Agent, error) {
	secure = cmp.Or(secure, &tls.Config{MinVersion: tls.VersionTLS12}).Clone()
	secure.ServerName = cmp.Or(secure.ServerName, hop.Host)
	parser := sip.NewParser()
	parser.MaxMessageLength = MaxMessageBytes
	stream := func() *sip.TransportTCP { return &sip.TransportTCP{WriteTimeout: writeTimeout, DialerCreate: dialer} }
	ua, err := sipgo.NewUA(
		sipgo.WithUserAgentParser(parser),
		sipgo.WithUserAgenTLSConfig(secure),
		sipgo.WithUserAgentTransportLayerOptions(
			sip.WithTransportLayerTransports(sip.TransportsConfig{TCP: stream(), TLS: &sip.TransportTLS{TransportTCP: stream()}})),
		sipgo.WithUserAgentTransactionLayerOptions(
			sip.WithTransactionLayerUnhandledResponseHandler(func(*sip.Response) {})))
	if err != nil {
		return nil, err
	}
	client, err := sipgo.NewClient(ua)
	return &Agent{ua, hop, client}, err
}

type toHop struct{}

// dialer connects only on behalf of Send. sipgo would also connect to the address
// in a request's Via, to answer a sender who has hung up.
func dialer(net.Addr) net.Dialer {
	return net.Dialer{Timeout: dialTimeout, ControlContext: func(ctx context.Context, _, _ string, _ syscall.RawConn) error {
		if ctx.Value(toHop{}) == nil {
			return errors.New("connections go only to the next hop")
		}
		return nil
	}}
}

// Send adds a Via, sends the request to the hop and returns the final answer. An empty host stands
// for the local address. Unless the hop names a transport, a small request that is not already on
// a stream goes over UDP, and any other over TCP, or over UDP after all if no connection can be made.
func (a *Agent) Send(ctx context.Context, request *sip.Request, host, branch string) (*sip.Response, error) {
	address, err := a.hop.resolve(ctx)
	if err != nil {
		return nil, err
	}
	over := func(transport string) (*sip.Response, error) {
		attempt := request.Clone()
		attempt.PrependHeader(&sip.ViaHeader{
			ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: transport, Host: host,
			Params: sip.HeaderParams{{K: "branch", V: branch}, {K: "rport"}},
		})
		attempt.SetTransport(transport)
		attempt.SetDestination(address)
		return a.client.Do(context.WithValue(ctx, toHop{}, true), attempt, sipgo.ClientRequestBuild)
	}
	const viaBytes = 150
	switch {
	case a.hop.Transport != "":
		return over(a.hop.Transport)
	case !sip.IsReliable(request.Transport()) && len(request.String())+viaBytes <= maxDatagramBytes:
		return over(UDP)
	}
	response, err := over(TCP)
	if failed, ok := errors.AsType[*net.OpError](err); ok && failed.Op == "dial" {
		return over(UDP)
	}
	return response, err
}

// discreet passes on sipgo's warnings without their details, which quote messages and so tokens.
type discreet struct{}

func (discreet) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelWarn }
func (d discreet) WithAttrs([]slog.Attr) slog.Handler             { return d }
func (d discreet) WithGroup(string) slog.Handler                  { return d }

func (discreet) Handle(ctx context.Context, r slog.Record) error {
	if !strings.Contains(r.Message, "ref went negative") { // it says so whenever a peer hangs up first
		slog.WarnContext(ctx, "SIP transport", "problem", r.Message)
	}
	return nil
}
