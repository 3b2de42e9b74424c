package harness

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"time"
)

// Link is a connection that is expected to fail. Unlike [Conn] it returns errors and keeps no messages, and it belongs
// to no test, but to one goroutine. It reads, and answers the node's requests, only during Do and Listen.
// After an error, close it.
type Link struct {
	host     string
	socket   net.Conn
	reader   *bufio.Reader
	notified func(*Message)
}

// OpenLink connects as host and exchanges capabilities. It calls notified with each PNR before answering 2001.
func OpenLink(address, host string, timeout time.Duration, notified func(*Message)) (*Link, error) {
	dialer := net.Dialer{Timeout: timeout}
	socket, err := dialer.DialContext(context.Background(), "tcp", address)
	if err != nil {
		return nil, err
	}
	l := &Link{host: host, socket: socket, reader: bufio.NewReader(socket), notified: notified}
	cea, err := l.Do((&AS{Host: host}).CER(), timeout)
	if err == nil && cea.Result() != Success {
		err = fmt.Errorf("the CEA has %s", cea.Result())
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

// Close drops the connection with no DPR.
func (l *Link) Close() { _ = l.socket.Close() }

// Do sends a request and returns its answer.
func (l *Link) Do(request *Message, timeout time.Duration) (*Message, error) {
	if err := l.socket.SetDeadline(time.Now().Add(timeout)); err != nil {
		return nil, err
	}
	if _, err := l.socket.Write(request.Bytes()); err != nil {
		return nil, err
	}
	for {
		if m, err := l.next(); err != nil || m.Flags&FlagRequest == 0 && m.HopByHop == request.HopByHop {
			return m, err
		}
	}
}

// Listen waits for one message. If none comes for half of timeout, it makes a watchdog exchange instead.
func (l *Link) Listen(timeout time.Duration) error {
	if err := l.socket.SetDeadline(time.Now().Add(timeout / 2)); err != nil {
		return err
	}
	if _, err := l.reader.Peek(1); err != nil {
		_, err = l.Do((&AS{Host: l.host}).BaseRequest(DeviceWatchdog), timeout/2)
		return err
	}
	_, err := l.next()
	return err
}

func (l *Link) next() (*Message, error) {
	frame, err := readFrame(l.reader)
	if err != nil {
		return nil, err
	}
	m, err := decodeMessage(frame)
	if err != nil || m.Flags&FlagRequest == 0 {
		return m, err
	}
	answer := answerTo(m, Success.avp(), OriginHost.Text(l.host), OriginRealm.Text(Realm))
	if m.Command == PushNotification {
		l.notified(m)
		answer = PNR{Received: Received{Message: m}}.pna(Success)
	}
	_, err = l.socket.Write(answer.Bytes())
	return m, err
}
