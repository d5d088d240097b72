# One member of a group, for "picket run --config picket.yaml". Every host can
# use the same file. The keys are the flags of "picket run"; a PICKET_* variable
# or a flag overrides the key of the same name.

# The master name that clients ask for.
name: mymaster

# The members' sentinel addresses. This host's own may be among them.
join:
  - host1:26379
  - host2:26379
  - host3:26379

# Members on other hosts need a password. Put it in PICKET_PASSWORD, or name a
# file that holds it.
# password-file: /etc/picket/password

port: 6379
sentinel-port: 26379
dir: /var/lib/picket

# The status page, metrics and probes. They ask for no password.
http: ":9379"

# A master that is silent for this long is replaced.
down-after: 1s

# Anything else is a line of redis.conf or of sentinel.conf.
redis:
  - appendonly yes
  - repl-backlog-size 64mb
# sentinel:
#   - sentinel client-reconfig-script mymaster /usr/local/bin/repoint
