// Package commands holds the black-box tests of single commands.
//
// Each file in testdata is a script for testkit's Client.Play. It runs on Redis
// as well as on Picket, so the replies that it states are Redis's. What it
// leaves behind must then be the same on a replica, whichever of the two is the
// master.
package commands
