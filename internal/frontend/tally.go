package frontend

import "fmt"

// nameCost is what it takes to remember a name, beyond its bytes.
const nameCost = 256

// Tally is the memory that a client has tied up in names, such as those of its
// subscriptions. Like its unread input, it must fit client-query-buffer-limit.
type Tally int64

// Admit says why the client may not add these names, if so. what is plural.
func (t Tally) Admit(c *Client, what string, names [][]byte) error {
	for _, name := range names {
		t += Tally(len(name) + nameCost)
	}
	if int64(t) > c.service.Settings().ClientQueryBufferLimit {
		return fmt.Errorf("this client's %s would take more memory than client-query-buffer-limit", what)
	}
	return nil
}

// Add counts a name.
func (t *Tally) Add(name string) { *t += Tally(len(name) + nameCost) }

// Remove undoes Add.
func (t *Tally) Remove(name string) { *t -= Tally(len(name) + nameCost) }
