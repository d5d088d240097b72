# A group of three. Build the image from configs/docker/Dockerfile, name it below, and:
#   kubectl create secret generic picket --from-literal=password=choose-a-long-secret
#   kubectl apply -f configs/kubernetes/picket.yaml
# Clients take picket-0.picket:26379 to picket-2.picket:26379 as their sentinels.
apiVersion: v1
kind: ConfigMap
metadata:
  name: picket
data:
  picket.yaml: |
    name: mymaster
    join: picket-0.picket:26379,picket-1.picket:26379,picket-2.picket:26379
    dir: /data
    http: ":9379"
    down-after: 2s
    log-format: json
    redis:
      - appendonly yes
      - repl-backlog-size 64mb
      - maxmemory 1gb
---
apiVersion: v1
kind: Service
metadata:
  name: picket
  labels: {app.kubernetes.io/name: picket}
spec:
  clusterIP: None
  # No pod is ready until the group has formed, and they need each other's names for that.
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: picket}
  ports:
    - {name: redis, port: 6379}
    - {name: sentinel, port: 26379}
    - {name: http, port: 9379}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: picket
spec:
  serviceName: picket
  replicas: 3
  # In order, the first pod would wait for ever for the other two. Updates still
  # go one pod at a time, each waiting for /readyz.
  podManagementPolicy: Parallel
  minReadySeconds: 5
  selector:
    matchLabels: {app.kubernetes.io/name: picket}
  template:
    metadata:
      labels: {app.kubernetes.io/name: picket}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # A master hands over and then saves.
      terminationGracePeriodSeconds: 120
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: {app.kubernetes.io/name: picket}
      containers:
        - name: picket
          image: picket:0.1.0
          args: [run, --config=/etc/picket/picket.yaml, "--announce=$(POD_NAME).picket.$(POD_NAMESPACE).svc"]
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: POD_NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
            - name: PICKET_PASSWORD
              valueFrom: {secretKeyRef: {name: picket, key: password}}
          ports:
            - {name: redis, containerPort: 6379}
            - {name: sentinel, containerPort: 26379}
            - {name: http, containerPort: 9379}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
          # This passes while the data loads and while there is no master, neither
          # of which a restart would mend.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          # No limit on CPU: a master that is throttled can lose its lease.
          resources:
            requests: {cpu: 500m, memory: 3Gi}
            limits: {memory: 3Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: config, mountPath: /etc/picket, readOnly: true}
      volumes:
        - name: config
          configMap: {name: picket}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: picket
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: picket}
