package agent

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
)

// The transports, as Via spells them.
const (
	UDP = "UDP"
	TCP = "TCP"
	TLS = "TLS"
)

// Hop is where requests are sent, whatever their Request-URI and Route say.
type Hop struct {
	Transport string // empty leaves the choice between UDP and TCP to each request
	Host      string
	Port      string
}

// ParseHop reads HOST:PORT, which udp://, tcp:// or tls:// may precede.
func ParseHop(text string) (Hop, error) {
	var hop Hop
	address := strings.TrimSpace(text)
	if scheme, rest, found := strings.Cut(address, "://"); found {
		hop.Transport, address = strings.ToUpper(scheme), rest
	}
	var err error
	hop.Host, hop.Port, err = net.SplitHostPort(address)
	port, _ := strconv.Atoi(hop.Port)
	if err != nil || hop.Host == "" || port < 1 || port > 65535 || !slices.Contains([]string{"", UDP, TCP, TLS}, hop.Transport) {
		return Hop{}, fmt.Errorf("%q: write it as HOST:PORT, udp://HOST:PORT, tcp://HOST:PORT or tls://HOST:PORT", text)
	}
	return hop, nil
}

// resolve prefers IPv4, as sipgo does. Left to sipgo, a name that fails would lead to an SRV record's host.
func (h Hop) resolve(ctx context.Context) (string, error) {
	addresses, err := net.DefaultResolver.LookupIP(ctx, "ip", h.Host)
	if err != nil {
		return "", err
	}
	preferred := max(0, slices.IndexFunc(addresses, func(ip net.IP) bool { return ip.To4() != nil }))
	return net.JoinHostPort(addresses[preferred].String(), h.Port), nil
}
