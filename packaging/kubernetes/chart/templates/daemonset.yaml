{{- $image := printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion | toString) -}}
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: {{ .Release.Name }}
  namespace: {{ .Release.Namespace }}
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: pagetide, app.kubernetes.io/instance: {{ .Release.Name | quote }} }
  updateStrategy:
    rollingUpdate: { maxUnavailable: {{ .Values.maxUnavailable }} }
  template:
    metadata:
      labels: { app.kubernetes.io/name: pagetide, app.kubernetes.io/instance: {{ .Release.Name | quote }} }
      annotations:
        checksum/config: {{ .Values.config | sha256sum | quote }}
        # To read /proc of processes under other profiles, and to write to /sys.
        container.apparmor.security.beta.kubernetes.io/pagetide: unconfined
        {{- if .Values.metrics.enabled }}
        prometheus.io/scrape: "true"
        prometheus.io/port: {{ .Values.metrics.port | quote }}
        {{- end }}
    spec:
      # To see kswapd, and which processes do I/O.
      hostPID: true
      automountServiceAccountToken: false
      enableServiceLinks: false
      priorityClassName: {{ .Values.priorityClassName | quote }}
      imagePullSecrets: {{ toJson .Values.imagePullSecrets }}
      nodeSelector: {{ toJson .Values.nodeSelector }}
      tolerations: {{ toJson .Values.tolerations }}
      securityContext:
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: pagetide
          image: {{ $image }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args: [run, --state-dir, /run/pagetide, --metrics-file, /metrics/pagetide.prom]
          env:
            - name: PAGETIDE_HOST
              valueFrom: { fieldRef: { fieldPath: spec.nodeName } }
          resources: {{ toJson .Values.resources }}
          securityContext:
            runAsUser: 0
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            # As for AppArmor, on a host with SELinux.
            seLinuxOptions: { type: spc_t }
            capabilities:
              drop: [ALL]
              add:
                # To move kswapd.
                - SYS_NICE
                # To read other users' descriptors, I/O counters and environment.
                - SYS_PTRACE
                - DAC_READ_SEARCH
                # To open a stream as its reader, and ask how much of it is cached.
                - SETUID
                - SETGID
                - FOWNER
          livenessProbe:
            exec: { command: [/usr/bin/pagetide, doctor, --check, --free, "0"] }
            timeoutSeconds: 5
            periodSeconds: 60
          startupProbe:
            exec: { command: [/usr/bin/pagetide, doctor, --check, --free, "0"] }
            timeoutSeconds: 5
            periodSeconds: 2
            failureThreshold: 30
          volumeMounts:
            - { name: config, mountPath: /etc/pagetide, readOnly: true }
            - { name: metrics, mountPath: /metrics }
            - { name: cgroups, mountPath: /sys/fs/cgroup }
            - { name: nodes, mountPath: /sys/devices/system/node }
            - { name: state, mountPath: /run/pagetide }
            - { name: records, mountPath: /var/lib/pagetide }
            - { name: names, mountPath: /var/log/containers, readOnly: true }
        {{- if .Values.metrics.enabled }}
        - name: metrics
          image: {{ $image }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args: [serve-metrics, /metrics/pagetide.prom, --address, "$(POD_IP)", --port, {{ .Values.metrics.port | quote }}]
          env:
            - name: POD_IP
              valueFrom: { fieldRef: { fieldPath: status.podIP } }
          ports:
            - { name: metrics, containerPort: {{ .Values.metrics.port }} }
          resources:
            requests: { cpu: 5m, memory: 16Mi }
            limits: { memory: 128Mi }
          securityContext:
            runAsUser: 65534
            runAsGroup: 65534
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: metrics, mountPath: /metrics, readOnly: true }
        {{- end }}
      volumes:
        - { name: config, configMap: { name: {{ .Release.Name }} } }
        - { name: metrics, emptyDir: { medium: Memory, sizeLimit: 8Mi } }
        # To read pods' limits, and write memory.reclaim.
        - { name: cgroups, hostPath: { path: /sys/fs/cgroup, type: Directory } }
        # To write nodeN/reclaim.
        - { name: nodes, hostPath: { path: /sys/devices/system/node, type: Directory } }
        # kswapd's old CPU masks must outlive the pod.
        - { name: state, hostPath: { path: /run/pagetide, type: DirectoryOrCreate } }
        - { name: records, hostPath: { path: /var/lib/pagetide, type: DirectoryOrCreate } }
        # The names of these links are the pods' names. The logs that they point to are not mounted.
        - { name: names, hostPath: { path: /var/log/containers, type: DirectoryOrCreate } }
