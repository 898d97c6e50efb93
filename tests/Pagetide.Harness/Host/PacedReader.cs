namespace Pagetide.Harness.Host;

/// <summary>Reads files in turn, a mebibyte at a time and at a set rate, until disposed.</summary>
public sealed class PacedReader : IDisposable
{
    private readonly byte[] _buffer = new byte[1 << 20];
    private readonly FileStream[] _files;
    private readonly Repeater _repeater;
    private long _reads;

    public PacedReader(int mebibytesPerSecond, params IEnumerable<string> paths)
    {
        _files = [.. paths.Select(path =>
            new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0))];
        _repeater = new(TimeSpan.FromSeconds(1.0 / mebibytesPerSecond), ReadNext);
    }

    public long ReadBytes => Volatile.Read(ref _reads) * _buffer.Length;

    public void Dispose()
    {
        _repeater.Dispose();
        Array.ForEach(_files, file => file.Dispose());
    }

    // A FileStream keeps the position to itself until its handle is asked for, and pagetide looks at the kernel's.
    private void ReadNext()
    {
        var file = _files[_reads % _files.Length];
        file.ReadExactly(_buffer);
        _ = file.SafeFileHandle;
        Interlocked.Increment(ref _reads);
    }
}
