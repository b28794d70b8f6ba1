import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.util.function.Consumer;

/** A thread that serves one warehouse on one port. It sleeps in epoll when it has no request. */
final class Worker extends Thread implements Consumer<SelectionKey> {
    static final int INPUT_BYTES = 4096;
    private static final int BACKLOG = 4096;

    private static final class Connection {
        final ByteBuffer input = ByteBuffer.allocate(INPUT_BYTES);
        ByteBuffer unsent; // null unless the socket was full

        Connection() {}
    }

    private final Warehouse warehouse;
    private final Selector selector = Selector.open();
    private final ServerSocketChannel listener = ServerSocketChannel.open();

    Worker(String name, Warehouse warehouse, int port) throws IOException {
        super(name);
        this.warehouse = warehouse;
        listener.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), port), BACKLOG);
        listener.configureBlocking(false).register(selector, SelectionKey.OP_ACCEPT);
    }

    @Override
    public void run() {
        try {
            while (true) {
                selector.select(this);
            }
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }

    @Override
    public void accept(SelectionKey key) {
        try {
            if (key.isAcceptable()) {
                admit();
            } else {
                serve(key);
            }
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }

    private void admit() throws IOException {
        for (SocketChannel channel; (channel = listener.accept()) != null;) {
            channel.setOption(StandardSocketOptions.TCP_NODELAY, Boolean.TRUE);
            channel.configureBlocking(false).register(selector, SelectionKey.OP_READ, new Connection());
        }
    }

    /** Reads no more from a client until it has taken its answers. */
    private void serve(SelectionKey key) throws IOException {
        SocketChannel channel = (SocketChannel) key.channel();
        Connection connection = (Connection) key.attachment();
        ByteBuffer output = connection.unsent;
        if (output == null) {
            if (channel.read(connection.input) < 0) {
                channel.close();
                return;
            }
            output = Http.answerAll(connection.input, warehouse);
        }
        channel.write(output);
        connection.unsent = output.hasRemaining() ? output : null;
        key.interestOps(output.hasRemaining() ? SelectionKey.OP_WRITE : SelectionKey.OP_READ);
    }
}
