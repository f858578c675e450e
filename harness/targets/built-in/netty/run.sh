#!/bin/sh
# Compiles apart from running: in one JVM, the compiler's memory would count as the server's.
set -e
jars=/usr/share/java

if [ "$1" = version ]; then
  netty=$(basename "$jars"/netty-common-*.jar .jar)
  echo "Netty ${netty#netty-common-} on $(java --version | head -n 1)"
  exit
fi

classes="$WIREPROOF_TMP:$jars/jctools-core.jar"
for part in common buffer resolver transport codec codec-http handler; do
  classes="$classes:$jars/netty-$part.jar"
done

javac -J-XX:TieredStopAtLevel=1 -J-XX:+UseSerialGC -J-XX:-UsePerfData -proc:none -cp "$classes" -d "$WIREPROOF_TMP" ./*.java
# A young generation of fixed size, touched at once, so that garbage is not taken for buffering.
exec java -XX:+UseSerialGC -Xms48m -Xmn32m -XX:+AlwaysPreTouch -XX:-UsePerfData \
  --add-opens java.base/java.nio=ALL-UNNAMED --add-opens java.base/jdk.internal.misc=ALL-UNNAMED \
  -Dio.netty.tryReflectionSetAccessible=true -Dio.netty.leakDetection.level=disabled \
  -Dio.netty.buffer.checkAccessible=false -Dio.netty.buffer.checkBounds=false \
  -cp "$classes" Main "$@"
