using Pagetide.Linux.Native;

namespace Pagetide.Linux.Processes;

/// <summary>/proc/PID/io: what a process, with its threads and ended children, has read and written.</summary>
internal readonly record struct ProcessIo(long ReadBytes, long WrittenBytes)
{
    // rchar: 6976
    // wchar: 0
    // read_bytes: 45056
    public static ProcessIo? Parse(ReadOnlySpan<byte> text) =>
        Fields.After("rchar:"u8, text).NextNumber() is long read
            && Fields.After("wchar:"u8, text).NextNumber() is long written

            // Mapped and asynchronous reads show only as what they fetched from storage.
            ? new(read + (Fields.After("read_bytes:"u8, text).NextNumber() ?? 0), written)
            : null;
}
