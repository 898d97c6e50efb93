using System.Buffers;

namespace Pagetide.Linux.Native;

/// <summary>
/// Reads a kernel file of any length a line at a time, in constant memory. Overlong lines are passed over.
/// </summary>
internal ref struct LineReader(Descriptor file) : IDisposable
{
    private const int BufferBytes = 16384;

    private readonly byte[] _buffer = ArrayPool<byte>.Shared.Rent(BufferBytes);
    private int _start;
    private int _end;

    public static LineReader Open(string path) => new(Descriptor.Open(path, Libc.O_RDONLY | Libc.O_NONBLOCK));

    public bool TryRead(out ReadOnlySpan<byte> line)
    {
        bool overlong = false;
        while (true)
        {
            Span<byte> held = _buffer.AsSpan(_start.._end);
            int newline = held.IndexOf((byte)'\n');
            if (newline >= 0)
            {
                _start += newline + 1;
                line = overlong ? default : held[..newline];
                return true;
            }

            overlong |= held.Length == _buffer.Length;
            held.CopyTo(_buffer);
            (_start, _end) = (0, overlong ? 0 : held.Length);
            nint count = file.IsOpen ? Libc.read(file.Fd, _buffer.AsSpan(_end), _buffer.Length - _end) : 0;
            if (count <= 0)
            {
                line = _buffer.AsSpan(0, _end);
                _start = _end;
                return !line.IsEmpty;
            }

            _end += (int)count;
        }
    }

    public readonly void Dispose()
    {
        file.Dispose();
        ArrayPool<byte>.Shared.Return(_buffer);
    }
}
