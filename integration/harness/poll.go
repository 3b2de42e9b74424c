package harness

// PollRequest is [Conn.AwaitRequest] without the wait. It returns nil if no such request is unread.
func (c *Conn) PollRequest(command uint32) *Message {
	for {
		select {
		case request := <-c.requests:
			if request.Command == command {
				return request
			}
		default:
			return nil
		}
	}
}
