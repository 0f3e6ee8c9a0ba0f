apiVersion: apps/v1
kind: Deployment
metadata:
  name: mcstore
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels: {app.kubernetes.io/name: mcstore}
  template:
    metadata:
      labels: {app.kubernetes.io/name: mcstore}
    spec:
      automountServiceAccountToken: false
      # A Service named mcstore would add variables with the prefix of the store's settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: mcstore}
      containers:
        - name: mcstore
          image: mcstore
          args: [serve]
          envFrom:
            - configMapRef: {name: mcstore}
            - secretRef: {name: mcstore-storage}
          ports:
            - {name: https, containerPort: 8443}
            - {name: metrics, containerPort: 9464}
          # A node answers only once its read models have caught up with the log.
          startupProbe:
            httpGet: {path: /healthz, port: https, scheme: HTTPS}
            periodSeconds: 5
            failureThreshold: 720
          livenessProbe:
            httpGet: {path: /healthz, port: https, scheme: HTTPS}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: https, scheme: HTTPS}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 2
          # A starting point, not a measurement.
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            # No subPath, so that a renewed certificate reaches the running pod.
            - {name: tls, mountPath: /etc/mcstore/tls, readOnly: true}
            - {name: master-key, mountPath: /etc/mcstore/key, readOnly: true}
            # Uploads wait here, encrypted, on their way to S3.
            - {name: uploads, mountPath: /tmp}
      volumes:
        - name: tls
          secret: {secretName: mcstore-tls, defaultMode: 288} # 0440
        - name: master-key
          secret: {secretName: mcstore-master-key, defaultMode: 288}
        - name: uploads
          emptyDir: {}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: mcstore
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: mcstore}
