using System.Buffers;
using System.IO.Compression;
using System.IO.Pipelines;

namespace Pagetide.Bench.Logs;

/// <summary>Reads a file or pipe as text, up to a size limit. It may be gzipped.</summary>
internal sealed class InputText : IDisposable
{
    /// <summary>
    /// Far above any timing line. Longer lines are cut, so that a file without line ends costs no memory.
    /// </summary>
    public const int MaxLineLength = 16_384;

    private const string ForSteps =
        "If it is a log, keep only the lines with step times; if a result, measure again with fewer --rounds or " +
        "--seconds.";

    private readonly StreamReader _reader;
    private readonly string _advice;
    private readonly long _fileBytes;
    private readonly char[] _buffer = new char[4 * MaxLineLength];
    private long _limitBytes;
    private long _charsRead;
    private int _start;
    private int _end;

    private InputText(StreamReader reader, long fileBytes, long limitBytes, string advice) =>
        (_reader, _fileBytes, _limitBytes, _advice) = (reader, fileBytes, limitBytes, advice);

    /// <summary>False when the file stopped in the middle of the line that was read last.</summary>
    public bool LineWasWhole { get; private set; }

    /// <param name="advice">What to do with a file that is over the limit.</param>
    /// <exception cref="InvalidDataException">The path is a directory, or the file is over the limit.</exception>
    public static InputText Open(string path, long limitBytes, string advice = ForSteps)
    {
        if (Directory.Exists(path))
        {
            throw new InvalidDataException("it is a directory. Name the files in it.");
        }

        var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
        long fileBytes = file.CanSeek ? file.Length : 0;
        if (fileBytes > limitBytes)
        {
            file.Dispose();
            throw TooLarge(limitBytes, advice);
        }

        var stream = Peek(file, out var head);
        if (head is [0x1f, 0x8b])
        {
            stream = new GZipStream(stream, CompressionMode.Decompress);
        }

        return new InputText(new StreamReader(stream, bufferSize: 1 << 16), fileBytes, limitBytes, advice);
    }

    /// <summary>Whether the first character after any blanks is this one. It consumes no input.</summary>
    public bool StartsWith(char first)
    {
        Fill();
        return _buffer.AsSpan(_start.._end).TrimStart().StartsWith(first);
    }

    /// <summary>
    /// The next line, valid until the next call. LF, CR LF and CR all end a line; empty lines may be added.
    /// </summary>
    public bool TryReadLine(out ReadOnlySpan<char> line)
    {
        if (_end - _start < MaxLineLength)
        {
            Fill();
        }

        var rest = _buffer.AsSpan(_start, Math.Min(_end - _start, MaxLineLength));
        int length = rest.IndexOfAny('\n', '\r');
        LineWasWhole = length >= 0;
        line = LineWasWhole ? rest[..length] : rest;
        _start += LineWasWhole ? length + 1 : rest.Length;
        return !rest.IsEmpty;
    }

    /// <summary>All that is left, as UTF-8, under a limit that may be lower than the one it was opened with.</summary>
    public MemoryStream ReadToEnd(long lowerLimitBytes)
    {
        _limitBytes = Math.Min(_limitBytes, lowerLimitBytes);
        if (_fileBytes > _limitBytes)
        {
            throw TooLarge(_limitBytes, _advice);
        }

        var utf8 = new MemoryStream((int)_fileBytes);
        using (var writer = new StreamWriter(utf8, leaveOpen: true))
        {
            for (Fill(); _start < _end; Fill())
            {
                writer.Write(_buffer.AsSpan(_start.._end));
                _start = _end;
            }
        }

        utf8.Position = 0;
        return utf8;
    }

    public void Dispose() => _reader.Dispose();

    private void Fill()
    {
        _buffer.AsSpan(_start.._end).CopyTo(_buffer);
        (_start, _end) = (0, _end - _start);
        int count = _reader.ReadBlock(_buffer.AsSpan(_end));
        _end += count;

        // Pipes and compressed files have no size to check beforehand.
        _charsRead += count;
        if (_charsRead > _limitBytes)
        {
            throw TooLarge(_limitBytes, _advice);
        }
    }

    private static Stream Peek(Stream stream, out byte[] head)
    {
        var pipe = PipeReader.Create(stream, new StreamPipeReaderOptions(bufferSize: 1 << 16));
        var available = pipe.ReadAtLeastAsync(2).AsTask().GetAwaiter().GetResult().Buffer;
        head = available.Slice(0, Math.Min(2, available.Length)).ToArray();
        pipe.AdvanceTo(available.Start);
        return pipe.AsStream();
    }

    private static InvalidDataException TooLarge(long limitBytes, string advice) =>
        new($"it is over the limit of {limitBytes >> 20:N0} MiB. {advice}");
}
