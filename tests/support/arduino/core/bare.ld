ENTRY(start)
SECTIONS {
    .text 0x10000000 : { *(.text* .rodata* .srodata* .ARM.exidx*) }
    .init_array : { __init_array_start = .; KEEP(*(.init_array*)) __init_array_end = .; }
    .data 0x20000000 : { *(.data* .sdata*) }
    .bss : { *(.bss* .sbss* COMMON) }
}
